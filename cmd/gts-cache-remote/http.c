/* The backend for http://, https:// and s3://, on libcurl. */
#include "server.h"

#include "aws.h"
#include "base/clock.h"
#include "base/diag.h"
#include "base/io.h"
#include "base/mem.h"
#include "base/setting.h"
#include "run/remote.h"

#include <ctype.h>
#include <curl/curl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* What a server says beside its status, when it refuses something. */

/* Zeroed means empty. */
struct reply {
	struct buf body, region;
};

enum { LONGEST_WORD = 48 };

static void add_word(struct buf *out, struct span text)
{
	for (size_t i = 0; i < SMALLER(text.len, LONGEST_WORD) &&
			   (isalnum((uint8_t)text.data[i]) || text.data[i] == '-');
	     i++)
		buf_add_char(out, text.data[i]);
}

/* Take a header line; a piece of a body that is not wanted. */
static void reply_take_header(struct reply *reply, struct span line)
{
	static const char name[] = "x-amz-bucket-region: ";

	if (!reply->region.len && line.len > strlen(name) &&
	    strncasecmp(line.data, name, strlen(name)) == 0)
		add_word(&reply->region, span_after(line, strlen(name)));
}

static void reply_take_body(struct reply *reply, struct span bytes)
{
	buf_add(&reply->body, bytes.data, SMALLER(bytes.len, 4 * KIB - reply->body.len));
}

/* Append what would help to understand a status from S3. No text of the server's gets through but
 * plain words. */
static void reply_explain(struct buf *message, const struct reply *reply, long status,
			  const struct aws *aws)
{
	const char *code = strstr(buf_string(&reply->body), "<Code>");

	if (code) {
		buf_add_string(message, " (");
		add_word(message, span_of(code + strlen("<Code>")));
		buf_add_char(message, ')');
	}
	if (reply->region.len && strcmp(reply->region.data, aws->region.data) != 0)
		buf_format(message, "; the bucket is in %s, so set AWS_REGION to that",
			   reply->region.data);
	else if (!aws->key_id.len && (status == 401 || status == 403))
		buf_add_string(
			message,
			"; there are no credentials in AWS_ACCESS_KEY_ID or ~/.aws/credentials");
}

/* Release a reply, and leave it empty. */
static void reply_free(struct reply *reply)
{
	buf_free(&reply->body);
	buf_free(&reply->region);
}

enum { LANES = 32, RETRIES = 3 };

/* The pause before the first retry. Each further one is three times the last. */
#define FIRST_PAUSE (100 * MILLISECOND)

/* How often a wait is interrupted to see whether it should go on. */
#define TICK (50 * MILLISECOND)

static const char *const verbs[] = {
	[METHOD_GET] = "GET", [METHOD_HEAD] = "HEAD", [METHOD_PUT] = "PUT"
};

/* Fewer bytes than this within the timeout is a stall. */
#define LEAST_PROGRESS (16 * KIB)

/* How fast, in bytes a second, a server is expected to store what it has received. */
#define STORING_RATE (20 * MIB)

struct lane {
	CURL *easy;
	struct transfer *transfer; /* NULL while it is idle */
	struct curl_slist *headers;
	struct reply reply;
	char error[CURL_ERROR_SIZE];
};

struct http {
	CURLM *multi;
	struct lane lanes[LANES];
	bool answered; /* the server has shown that it is alive */
	bool may_retry, must_retry;
	uint64_t moved;
	nanos last_progress;
};

/* The first of two variables that has a value, or NULL. */
static const char *either_setting(const char *name, const char *other)
{
	return setting_text(name) ? setting_text(name) : setting_text(other);
}

static long status_of(const struct lane *lane)
{
	long status = 0;

	curl_easy_getinfo(lane->easy, CURLINFO_RESPONSE_CODE, &status);
	return status;
}

/* A body that announces too many bytes is refused before any of them is kept. */
static bool take_body(const struct lane *lane, struct span bytes)
{
	struct transfer *transfer = lane->transfer;
	curl_off_t announced = -1;

	curl_easy_getinfo(lane->easy, CURLINFO_CONTENT_LENGTH_DOWNLOAD_T, &announced);
	transfer->overlong = announced > (curl_off_t)transfer->ref.size;
	return !transfer->overlong && transfer_take(transfer, bytes);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): libcurl decides the type */
static size_t on_data(char *data, size_t size, size_t count, void *context)
{
	struct lane *lane = context;
	const struct span bytes = { .data = data, .len = size * count };
	bool wanted = lane->transfer->method == METHOD_GET && status_of(lane) == 200;

	if (!wanted)
		reply_take_body(&lane->reply, bytes);
	return !wanted || take_body(lane, bytes) ? bytes.len : 0;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): libcurl decides the type */
static size_t on_header(char *data, size_t size, size_t count, void *context)
{
	reply_take_header(&((struct lane *)context)->reply, span_from(data, size * count));
	return size * count;
}

/*
 * With little left waiting in the socket, what has been handed to it is a fair measure of progress.
 */
static int on_socket(void *context, curl_socket_t socket, curlsocktype purpose)
{
	(void)context, (void)socket, (void)purpose;
#ifdef TCP_NOTSENT_LOWAT
	setsockopt(socket, IPPROTO_TCP, TCP_NOTSENT_LOWAT, &(int){ 64 * KIB }, sizeof(int));
#endif
	return CURL_SOCKOPT_OK;
}

static size_t on_need(char *data, size_t size, size_t count, void *context)
{
	ssize_t got = transfer_give(((struct lane *)context)->transfer, data, size * count);

	return got < 0 ? CURL_READFUNC_ABORT : (size_t)got;
}

static int on_seek(void *context, curl_off_t offset, int origin)
{
	transfer_rewind(((struct lane *)context)->transfer);
	return offset == 0 && origin == SEEK_SET ? CURL_SEEKFUNC_OK : CURL_SEEKFUNC_FAIL;
}

static char *netrc_path(void)
{
	return setting_path(setting_text("GTS_CACHE_REMOTE_NETRC") ? "GTS_CACHE_REMOTE_NETRC"
								   : "NETRC");
}

/* An older libcurl would send the quotation marks as part of the password. */
static bool can_read_netrc(struct server *server)
{
	const curl_version_info_data *curl = curl_version_info(CURLVERSION_NOW);
	char *path = curl->version_num < 0x075400 ? netrc_path() : NULL;
	struct buf text = { 0 };
	bool can = true;

	if (path && io_read_file(path, &text, MIB) && strstr(buf_string(&text), "password \""))
		can = server_fail(server,
				  "%s: a quoted password needs libcurl 7.84, and this is %s", path,
				  curl->version);

	buf_free(&text);
	free(path);
	return can;
}

/* Given this way, and not as a header, libcurl keeps them from any other host. */
static void set_credentials(CURL *easy)
{
	const char *token = setting_text("GTS_CACHE_REMOTE_TOKEN");

	if (token) {
		curl_easy_setopt(easy, CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
		curl_easy_setopt(easy, CURLOPT_XOAUTH2_BEARER, token);
	} else {
		char *netrc = netrc_path();

		curl_easy_setopt(easy, CURLOPT_NETRC, (long)CURL_NETRC_OPTIONAL);
		curl_easy_setopt(easy, CURLOPT_NETRC_FILE, netrc);
		free(netrc);
	}
}

static void set_authorities(const struct server *server, CURL *easy)
{
	const char *bundle = either_setting("CURL_CA_BUNDLE", "SSL_CERT_FILE");

	if (server->aws.ca_bundle.len) {
		curl_easy_setopt(easy, CURLOPT_CAINFO, server->aws.ca_bundle.data);
		curl_easy_setopt(easy, CURLOPT_CAPATH, NULL); /* the AWS tools trust no others */
	} else if (bundle) {
		curl_easy_setopt(easy, CURLOPT_CAINFO, bundle);
	}
}

static void set_up(const struct server *server, struct lane *lane)
{
	CURL *easy = lane->easy = curl_easy_init();

	if (!easy)
		mem_failed();
	curl_easy_setopt(easy, CURLOPT_ERRORBUFFER, lane->error);
	curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, on_data);
	curl_easy_setopt(easy, CURLOPT_WRITEDATA, lane);
	curl_easy_setopt(easy, CURLOPT_HEADERFUNCTION, on_header);
	curl_easy_setopt(easy, CURLOPT_HEADERDATA, lane);
	curl_easy_setopt(easy, CURLOPT_SOCKOPTFUNCTION, on_socket);
	curl_easy_setopt(easy, CURLOPT_READFUNCTION, on_need);
	curl_easy_setopt(easy, CURLOPT_READDATA, lane);
	curl_easy_setopt(easy, CURLOPT_SEEKFUNCTION, on_seek);
	curl_easy_setopt(easy, CURLOPT_SEEKDATA, lane);
	curl_easy_setopt(easy, CURLOPT_BUFFERSIZE, (long)IO_CHUNK);
	curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
	curl_easy_setopt(easy, CURLOPT_USERAGENT, "gts-cache/" GTS_VERSION);
	curl_easy_setopt(easy, CURLOPT_MAXREDIRS, 5L);
#if LIBCURL_VERSION_NUM >= 0x075700
	curl_easy_setopt(easy, CURLOPT_QUICK_EXIT, 1L); /* do not wait for a name server */
	curl_easy_setopt(easy, CURLOPT_REDIR_PROTOCOLS_STR,
			 server->base.data[4] == 's' ? "https" : "http,https");
#else
	curl_easy_setopt(easy, CURLOPT_REDIR_PROTOCOLS,
			 CURLPROTO_HTTPS | (server->base.data[4] == 's' ? 0L : CURLPROTO_HTTP));
#endif
	set_authorities(server, easy);
	if (!server->is_s3)
		set_credentials(easy);
}

static void add_s3_headers(const struct server *server, struct lane *lane, const char *url)
{
	const struct transfer *transfer = lane->transfer;
	struct span body =
		transfer->method == METHOD_PUT ? buf_span(&transfer->bytes) : span_of("");
	struct strvec lines = { 0 };

	aws_sign(&server->aws, verbs[transfer->method], url,
		 transfer->source ? transfer->ref.name : sha256_of(body), &lines);
	for (size_t i = 0; i < lines.len; i++)
		if (!(lane->headers = curl_slist_append(lane->headers, lines.items[i])))
			mem_failed();
	strvec_free(&lines);
}

static void start(struct server *server, struct lane *lane, struct transfer *transfer)
{
	bool puts = transfer->method == METHOD_PUT;
	struct buf url = { 0 };

	if (!transfer_begin(transfer, server->cache)) {
		server_settle(server, transfer, ANSWER_NONE);
		return;
	}
	if (!lane->easy)
		set_up(server, lane);
	lane->transfer = transfer;
	buf_format(&url, "%s/", server->base.data);
	transfer_path(&url, transfer);
	if (server->is_s3)
		add_s3_headers(server, lane, url.data);
	/* bazel-remote gives a length of -1 for what only its backend holds. */
	curl_easy_setopt(lane->easy, CURLOPT_IGNORE_CONTENT_LENGTH,
			 (long)(transfer->method == METHOD_HEAD));
	curl_easy_setopt(lane->easy, CURLOPT_URL, url.data);
	curl_easy_setopt(lane->easy, CURLOPT_HTTPHEADER, lane->headers);
	curl_easy_setopt(lane->easy, CURLOPT_HTTPGET, 1L);
	if (transfer->method != METHOD_GET)
		curl_easy_setopt(lane->easy, puts ? CURLOPT_UPLOAD : CURLOPT_NOBODY, 1L);
	curl_easy_setopt(lane->easy, CURLOPT_INFILESIZE_LARGE,
			 (curl_off_t)(transfer->source ? transfer->ref.size : transfer->bytes.len));
	/* Our own headers would go along to any host. */
	curl_easy_setopt(lane->easy, CURLOPT_FOLLOWLOCATION, (long)(!puts && !server->is_s3));
	curl_multi_add_handle(server->http->multi, lane->easy);
	server->http->last_progress = clock_steady();
	buf_free(&url);
}

static void stop(struct server *server, struct lane *lane, enum answer answer)
{
	curl_multi_remove_handle(server->http->multi, lane->easy);
	curl_slist_free_all(lane->headers);
	reply_free(&lane->reply);
	server_settle(server, lane->transfer, answer);
	lane->headers = NULL;
	lane->transfer = NULL;
	server->http->last_progress = clock_steady();
}

static void fail_by_status(struct server *server, const struct lane *lane, long status)
{
	struct buf more = { 0 };

	if (server->is_s3)
		reply_explain(&more, &lane->reply, status, &server->aws);
	server_fail(server, "%s: HTTP status %ld%s", verbs[lane->transfer->method], status,
		    buf_string(&more));
	buf_free(&more);
}

/* bazel-remote says 400 to a blob over its limit. */
static bool is_too_large(const struct server *server, const struct lane *lane, long status)
{
	if (lane->transfer->method != METHOD_PUT || lane->transfer->area != AREA_CAS)
		return false;
	if (status == 413 || status == 507)
		return true;
	if (status != 400)
		return false;
	/* S3 says 400 to much else, and names the reason. */
	return !server->is_s3 || strstr(buf_string(&lane->reply.body), "EntityTooLarge");
}

/* Whether a status says that the server is busy, or that a gateway cannot reach it. */
static bool is_transient_status(long status)
{
	if (status >= 520 && status <= 524) /* Cloudflare's own forms of 502 and 504 */
		return true;
	return status == 429 || status == 500 || status == 502 || status == 503 || status == 504;
}

static bool is_dropped(CURLcode result)
{
	switch (result) {
	case CURLE_GOT_NOTHING:
	case CURLE_PARTIAL_FILE:
	case CURLE_RECV_ERROR:
	case CURLE_SEND_ERROR:
	case CURLE_SSL_CONNECT_ERROR: /* in the handshake; a bad certificate has another code */
	case CURLE_HTTP2:
	case CURLE_HTTP2_STREAM:
		return true;
	default:
		return false;
	}
}

static bool is_unreachable(CURLcode result)
{
	return result == CURLE_COULDNT_CONNECT || result == CURLE_OPERATION_TIMEDOUT ||
	       result == CURLE_COULDNT_RESOLVE_HOST || result == CURLE_COULDNT_RESOLVE_PROXY;
}

/*
 * Whether a request that failed may succeed in a moment. A refusal by the server or by a proxy
 * decides that, if there is one, because either may hang up once it has refused.
 */
static bool is_transient(const struct lane *lane, CURLcode result)
{
	long tunnel_status = 0;

	if (status_of(lane) >= 400)
		return is_transient_status(status_of(lane));
	curl_easy_getinfo(lane->easy, CURLINFO_HTTP_CONNECTCODE, &tunnel_status);
	if (tunnel_status >= 400)
		return is_transient_status(tunnel_status);
	return is_dropped(result);
}

static enum answer judge(struct server *server, const struct lane *lane, CURLcode result)
{
	const struct transfer *transfer = lane->transfer;
	long status = status_of(lane);

	if (transfer->error || transfer->overlong)
		return ANSWER_NONE;
	if (result == CURLE_OK &&
	    (transfer->method == METHOD_PUT ? status / 100 == 2 : status == 200))
		return ANSWER_DONE;
	if (status == 404 && transfer->method != METHOD_PUT)
		return ANSWER_ABSENT;
	if (is_too_large(server, lane, status))
		return ANSWER_REFUSED;
	bool transient = is_transient(lane, result);

	if (transient && server->http->may_retry) {
		server->http->must_retry = true;
		return ANSWER_NONE;
	}
	if (transient || is_unreachable(result))
		server->down = true;
	/* The longer text for a bad URL may quote a piece of its password. */
	if (result == CURLE_OK || status >= 400)
		fail_by_status(server, lane, status);
	else
		server_fail(server, "%s",
			    *lane->error && result != CURLE_URL_MALFORMAT
				    ? lane->error
				    : curl_easy_strerror(result));
	return ANSWER_NONE;
}

static bool collect_finished(struct server *server)
{
	bool any = false;
	int left;

	for (CURLMsg *message; (message = curl_multi_info_read(server->http->multi, &left));
	     any = true) {
		struct lane *lane = server->http->lanes;

		while (lane->easy != message->easy_handle)
			lane++;
		server->http->answered = true;
		stop(server, lane, judge(server, lane, message->data.result));
	}
	return any;
}

/* Whether another process has given up on the server since this one started. */
static bool others_gave_up(const struct server *server)
{
	return remote_failed_since(server->cache, server->started);
}

/*
 * A server that has answered before gets longer, and more again to store a large upload. One that
 * others have given up on gets less, so that the jobs of a build share one wait.
 */
static void check_progress(struct server *server)
{
	struct http *http = server->http;
	nanos patience = http->answered ? 2 * server->timeout : server->timeout;
	const nanos stalled = clock_steady() - http->last_progress, least = server->timeout / 4;
	uint64_t moved = 0;

	if (stalled > least && others_gave_up(server))
		patience = least;
	for (const struct lane *lane = http->lanes; lane < http->lanes + LANES; lane++) {
		moved += lane->transfer ? lane->transfer->moved : 0;
		if (lane->transfer && lane->transfer->method == METHOD_PUT)
			patience += (nanos)(lane->transfer->moved / STORING_RATE) * SECOND;
	}
	if (moved - http->moved >= LEAST_PROGRESS) {
		http->moved = moved;
		http->last_progress = clock_steady();
	} else if (stalled > patience) {
		server->down = true;
		server_fail(server, "no answer within %s", units_duration(patience).text);
	}
}

/* Give each idle lane the next transfer. Returns whether any is busy. */
static bool fill_lanes(struct server *server, struct transfers *all, size_t *next)
{
	bool busy = false;

	for (struct lane *lane = server->http->lanes; lane < server->http->lanes + LANES; lane++) {
		for (; !lane->transfer && *next < all->len && !server->fault.len; ++*next)
			if (all->items[*next].answer == ANSWER_NONE)
				start(server, lane, &all->items[*next]);
		if (lane->transfer && server->fault.len)
			stop(server, lane, ANSWER_NONE);
		if (lane->transfer)
			busy = true;
	}
	return busy;
}

static void run_round(struct server *server, struct transfers *all)
{
	CURLM *multi = server->http->multi;

	for (size_t next = 0; fill_lanes(server, all, &next);) {
		int running;
		CURLMcode result = curl_multi_perform(multi, &running);

		if (result == CURLM_OK && !collect_finished(server)) {
			check_progress(server);
			diag_progress(server->progress.done, server->progress.total);
			result = curl_multi_poll(multi, NULL, 0,
						 server->fault.len ? 0 : (int)(TICK / MILLISECOND),
						 NULL);
		}
		if (result != CURLM_OK)
			server_fail(server, "%s", curl_multi_strerror(result));
	}
}

/* The pause is a little uneven, so that jobs that were turned away together come back apart. */
static void pause_before_retry(const struct server *server, nanos pause)
{
	const nanos end = clock_steady() + pause + clock_steady() % (pause / 4);

	for (nanos left; (left = end - clock_steady()) > 0 && !others_gave_up(server);)
		clock_sleep(SMALLER(left, TICK));
}

void http_run(struct server *server, struct transfers *all)
{
	struct http *http = server->http;
	nanos pause = FIRST_PAUSE;

	for (int round = 0;; round++, pause *= 3) {
		http->may_retry = round < RETRIES && (round == 0 || !others_gave_up(server));
		http->must_retry = false;
		run_round(server, all);
		if (!http->must_retry || server->fault.len)
			return;
		pause_before_retry(server, pause);
	}
}

bool http_open(struct server *server)
{
	if (!server->is_s3 && !can_read_netrc(server))
		return false;
	CURLM *multi = curl_global_init(CURL_GLOBAL_DEFAULT) == CURLE_OK ? curl_multi_init() : NULL;

	if (!multi)
		return server_fail(server, "libcurl cannot start");
	server->http = mem_array(1, sizeof *server->http);
	server->http->multi = multi;
	return true;
}

void http_close(struct server *server)
{
	for (size_t i = 0; i < LANES; i++)
		curl_easy_cleanup(server->http->lanes[i].easy);
	curl_multi_cleanup(server->http->multi);
	curl_global_cleanup();
	free(server->http);
	server->http = NULL;
}
