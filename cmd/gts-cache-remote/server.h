/* The remote that GTS_CACHE_REMOTE names, whatever its kind. After one fault it is left alone. */
#ifndef GTS_REMOTE_SERVER_H
#define GTS_REMOTE_SERVER_H

#include "aws.h"
#include "transfer.h"

struct http;

/* In keys, for the line on a terminal. */
struct progress {
	size_t done, total;
};

struct server {
	struct cache *cache;
	struct buf base;  /* a URL or a directory, with no slash at its end */
	struct buf label; /* for messages: it has no credentials */
	bool is_s3;
	struct aws aws; /* if so */
	nanos timeout;
	nanos started;     /* the time of day */
	struct http *http; /* NULL for a directory */

	struct progress progress;
	struct buf fault;
	bool down; /* the fault is that it cannot be reached, does not answer or keeps failing */
};

/* For backends: keep the first fault, and return false. */
bool server_fail(struct server *server, const char *format, ...) PRINTF_LIKE(2);

/* For backends: end a transfer. A failure of the local cache to take it is a fault too. */
void server_settle(struct server *server, struct transfer *transfer, enum answer answer);

#endif
