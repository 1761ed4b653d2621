/* Choosing the backend for GTS_CACHE_REMOTE, and giving it work. */
#include "server.h"

#include "base/clock.h"
#include "base/diag.h"
#include "base/setting.h"

#include <string.h>

bool server_fail(struct server *server, const char *format, ...)
{
	va_list args;

	if (server->fault.len)
		return false;
	buf_format(&server->fault,
		   "%s: ", server->label.len ? server->label.data : "GTS_CACHE_REMOTE");
	va_start(args, format);
	buf_vformat(&server->fault, format, args);
	va_end(args);
	return false;
}

void server_settle(struct server *server, struct transfer *transfer, enum answer answer)
{
	diag_progress(server->progress.done, server->progress.total);
	transfer_end(transfer, answer);
	if (transfer->error && transfer->method == METHOD_GET && !server->fault.len)
		buf_set(&server->fault, "%s: %s", server->cache->path, strerror(transfer->error));
}

bool backend_run(struct server *server, struct transfers *all)
{
	if (server->http)
		http_run(server, all);
	else
		directory_run(server, all);
	return !server->fault.len;
}

static bool is_known_url(const char *url)
{
	static const char *const starts[] = { "http://", "https://", "s3://" };

	for (size_t i = 0; i < COUNT(starts); i++)
		if (span_starts(span_of(url), starts[i]))
			return url[strlen(starts[i])] != '\0';
	return span_starts(span_of(url), "file:///");
}

static bool set_base(struct server *server, const char *url)
{
	if (!is_known_url(url))
		return server_fail(
			server,
			"not of the form http://HOST, https://HOST, s3://BUCKET or file:///DIR");

	const char *rest = strstr(url, "://"), *at_sign = strrchr(url, '@');
	const struct span scheme = span_from(url, (size_t)(rest - url));
	const bool is_file = span_equal(scheme, span_of("file"));

	rest += strlen("://");
	buf_format(&server->label, "%.*s://%s", (int)scheme.len, url,
		   at_sign && !is_file ? at_sign + 1 : rest);
	server->is_s3 = span_equal(scheme, span_of("s3"));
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
