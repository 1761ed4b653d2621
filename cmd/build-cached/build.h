/* What the files of build-cached share. main.c has the overview. */
#ifndef GTS_BUILD_CACHED_BUILD_H
#define GTS_BUILD_CACHED_BUILD_H

#include "base/child.h"
#include "run/remote.h"
#include "store/entry.h"

/*
 * session.c: one build. Its settings, and after them the results that its steps append, are in a
 * nameless file of the first process, which the others open through /proc.
 */

/* It owns its lists, and borrows its strings. Paths are absolute. */
struct settings {
	const char *root, *cache_dir;
	const char *library, *helper; /* build.so and build-cached */
	struct strvec excludes, ignored_env, never, trusted;
	long tracer; /* the pid of what traces the first process, as strace does; or 0 */
	nanos ttl;
	bool force, read_only, local, why, audit;
};

struct session {
	struct settings settings;
	struct buf path;    /* by which the other processes open the file */
	struct buf encoded; /* the settings, as they are in it */
	int fd;
};

#define SESSION_NONE ((struct session){ .fd = -1 })

/*
 * Make the file for a session that has its settings. From then on all its processes give one
 * warning between them.
 */
bool session_begin(struct session *session);

/* Take part in a session. False if it has ended. */
bool session_join(struct session *session, const char *path);

/* Append a result; read them all. */
void session_append(const struct session *session, struct span bytes);
void session_read(const struct session *session, struct buf *results);

/* Release a session, whatever became of it. */
void session_free(struct session *session);

/* launch.c: starting a program with no cache. The hook is the variables that load build.so. */

/* Take the hook out of our environment, which is then the one that the build meant to give. */
void launch_clear_hook(void);

/* Put it in for a program, if that can take the library. A make that cannot gets a warning. */
void launch_set_hook(const struct session *session, const char *program);

/* Run a program on our own streams, and wait for it; become it. Errors are reported here. */
struct ending launch_and_wait(const char *program, char *const *argv);
struct ending launch_in_place(const char *program, char *const *argv);

/* step.c: one command that a program of the build has started by way of us. */

/* Take the arguments that intercept.h describes, and run the command, cached if it is a step. */
struct ending step_main(char **argv);

/* summary.c: what became of the steps. */

enum step_outcome {
	STEP_HIT,
	STEP_MISS,
	STEP_UNCONFIRMED, /* it ran, and must run once more */
	STEP_UNCACHED,
	STEP_CONFIRMED, /* by an audit */
	STEP_DISPROVED, /* by an audit; its one cause is the difference */
	STEP_OUTCOME_COUNT,
};

/* What a step tells of itself. */
struct step_result {
	enum step_outcome outcome;
	nanos time;                  /* that it saved, or took */
	struct gts_sum key;          /* of a hit or a miss */
	const struct strvec *causes; /* or NULL */
};

/* Why some steps ran, and how long they took. */
struct cause {
	const char *text;
	nanos cost;
	size_t steps;
};

/* The sum of the results. */
struct summary {
	struct buf bytes; /* which the causes borrow from */
	size_t counts[STEP_OUTCOME_COUNT];
	nanos saved;
	struct buf keys; /* sorted */
	struct strvec differences;
	struct causes {
		struct cause *items;
		size_t len, cap;
	} causes;
};

/* Count a step. */
void summary_add(const struct session *session, struct step_result result);

/* Sum up a session. summary_free() must follow. */
void summary_read(struct summary *summary, const struct session *session);
void summary_free(struct summary *summary);

/* Print the causes, the most costly first, and then the counts. */
void summary_print(struct summary *summary, bool audited);

/*
 * prefetch.c: the keys of a build's steps, kept in the shared cache. A cold job fetches all their
 * entries at once, where each step by itself would wait for five answers in a row.
 */

struct prefetch {
	struct cache *cache;
	struct remote *remote;
	struct buf command, pairs;
	struct gts_id id;
	struct entry known; /* the list as it was before the build */
};

/* Find the list for a command that is about to run. If it is new here, pull it and its entries. */
void prefetch_open(struct prefetch *prefetch, struct cache *cache, struct remote *remote,
		   const char *root, char *const *argv);

/* Share the keys of the steps, unless they are few beside those known; and release the list. */
void prefetch_close(struct prefetch *prefetch, struct span keys);

#endif
