/* Choosing the backend for GTS_CACHE_REMOTE, and giving it work. */
#ifndef GTS_REMOTE_BACKEND_H
#define GTS_REMOTE_BACKEND_H

#include "server.h"

/* Read the settings. False, with the fault set, if they are bad. backend_close() must follow. */
bool backend_open(struct server *server, struct cache *cache);
void backend_close(struct server *server);

/* Make the transfers that have no answer yet, several at a time. False after a fault. */
bool backend_run(struct server *server, struct transfers *all);

#endif
