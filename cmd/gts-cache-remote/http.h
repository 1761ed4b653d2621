/* The backend for http://, https:// and s3://, on libcurl. Connections are kept and reused. */
#ifndef GTS_REMOTE_HTTP_H
#define GTS_REMOTE_HTTP_H

#include "server.h"

/* Set server->http, and release it. */
bool http_open(struct server *server);
void http_close(struct server *server);

/* As backend_run(). */
void http_run(struct server *server, struct transfers *all);

#endif
