/* The backend for http://, https:// and s3://, on libcurl. Connections are kept and reused. */
#ifndef GTS_REMOTE_HTTP_H
#define GTS_REMOTE_HTTP_H

#include "server.h"

/* Set server->http, and release it. */
bool http_open(struct server *server);
void http_close(struct server *server);

/* As server_run(). */
void http_run(struct server *server, struct transfers *all);

/* The region that the environment names. */
const char *http_s3_region(void);

#endif
