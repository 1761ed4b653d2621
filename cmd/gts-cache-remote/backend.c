#include "backend.h"

#include "base/clock.h"
#include "base/setting.h"
#include "directory.h"
#include "http.h"

#include <string.h>

bool backend_run(struct server *server, struct transfers *all)
{
	if (server->http)
		http_run(server, all);
	else
		directory_run(server, all);
	return !server->fault.len;
}

static bool set_base(struct server *server, const char *url)
{
	const char *rest = strstr(url, "://"), *at_sign = strrchr(url, '@');
	struct span scheme = { .data = url, .len = rest ? (size_t)(rest - url) : 0 };
	bool is_file = span_equal(scheme, span_of("file"));

	if (!rest || !rest[3] || (is_file && rest[3] != '/') ||
	    !(is_file || span_equal(scheme, span_of("s3")) || span_equal(scheme, span_of("http")) ||
	      span_equal(scheme, span_of("https"))))
		return server_fail(
			server,
			"not of the form http://HOST, https://HOST, s3://BUCKET or file:///DIR");
	rest += strlen("://");
	buf_format(&server->label, "%.*s://%s", (int)scheme.len, url,
		   at_sign && !is_file ? at_sign + 1 : rest);
	server->is_s3 = *url == 's';
	if (server->is_s3 && !aws_configure(&server->aws, &server->fault))
		return false;
	if (server->is_s3)
		aws_add_base(&server->base, &server->aws, rest);
	else
		buf_add_string(&server->base, is_file ? rest : url);
	while (server->base.len && server->base.data[server->base.len - 1] == '/')
		buf_resize(&server->base, server->base.len - 1);
	return is_file || http_open(server);
}

bool backend_open(struct server *server, struct cache *cache)
{
	const char *url = setting_text("GTS_CACHE_REMOTE"),
		   *timeout = setting_text("GTS_CACHE_REMOTE_TIMEOUT");

	*server = (struct server){ .cache = cache, .timeout = 2 * SECOND, .started = clock_now() };
	if (timeout && (!units_parse_duration(timeout, &server->timeout) || !server->timeout ||
			server->timeout > DAY))
		return buf_fail(&server->fault,
				"GTS_CACHE_REMOTE_TIMEOUT: '%s' is not a duration of up to a day",
				timeout);
	return url ? set_base(server, url) : server_fail(server, "not set");
}

void backend_close(struct server *server)
{
	if (server->http)
		http_close(server);
	aws_free(&server->aws);
	buf_free(&server->base);
	buf_free(&server->label);
	buf_free(&server->fault);
}
