/*
 * One build: its settings, and after them the results that its steps append. Both are in a nameless
 * file of the first process, which the others open through /proc.
 */
#ifndef GTS_BUILD_CACHED_SESSION_H
#define GTS_BUILD_CACHED_SESSION_H

#include "base/buf.h"
#include "base/clock.h"
#include "base/strvec.h"

/* It owns its lists, and borrows its strings. Paths are absolute. */
struct settings {
	const char *root, *cache_dir, *library, *helper;
	struct strvec excludes, ignored_env, never;
	long tracer; /* the pid of what traces the first process, as strace does; or 0 */
	nanos ttl;
	bool force, read_only, local, why, audit;
};

struct session {
	struct settings settings;
	struct buf path, encoded;
	int fd;
};

#define SESSION_NONE ((struct session){ .fd = -1 })

/* Make the file for a session that has its settings. From then on all its processes give one
 * warning between them. */
bool session_begin(struct session *session);

/* Take part in a session. False if it has ended. */
bool session_join(struct session *session, const char *path);

/* Append a result; read them all. */
void session_append(const struct session *session, struct span bytes);
void session_read(const struct session *session, struct buf *summary);

/* Release a session, whatever became of it. */
void session_free(struct session *session);

#endif
