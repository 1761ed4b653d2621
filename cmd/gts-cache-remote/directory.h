/* The backend for file://. */
#ifndef GTS_REMOTE_DIRECTORY_H
#define GTS_REMOTE_DIRECTORY_H

#include "server.h"

/* As backend_run(). */
void directory_run(struct server *server, struct transfers *all);

#endif
