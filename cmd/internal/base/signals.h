/*
 * Signals, while this process stands between its caller and its children.
 *
 * Between signals_watch() and signals_unwatch(), a signal that would have ended us is noted and
 * passed on, so that each child gets it exactly once: a signal sent to the whole process group,
 * as by Ctrl-C, has reached them already. Ignored signals stay ignored.
 */
#ifndef GTS_BASE_SIGNALS_H
#define GTS_BASE_SIGNALS_H

#include "base/sys.h"

#include <sys/types.h>

enum { MOST_CHILDREN = 1024 };

/* Make SIGPIPE and SIGXFSZ show up as failed writes, and children stay until waited for. */
void signals_init(void);

/*
 * Start and stop watching. With hurry, a signal also calls io_hurry(). Either may be
 * repeated, and stopping keeps what was caught.
 */
bool signals_watch(bool hurry);
void signals_unwatch(void);

/* In a forked process: leave any watching to the parent. True if that reset the signal mask. */
bool signals_forget(void);

/* Just before exec: restore what this process was started with. */
void signals_restore_inherited(void);

/* Start and stop passing signals on to a child. It also gets one that came before it. */
void signals_adopt(pid_t child);
void signals_disown(pid_t child);

/* The last signal that was caught, or 0. */
int signals_caught(void);

/* A descriptor that turns readable when a signal is caught or a child ends; a flag; their reset. */
int signals_fd(void);
bool signals_woken(void);
void signals_clear(void);

/* Whether a signal was being ignored when this process started. */
bool signals_ignored(int signal);

/* End this process by a signal, with no core dump of its own. Returns if that signal cannot. */
void signals_die(int signal);

/*
 * The watcher: a second process that sits in our group with every signal blocked. If it has a
 * signal too, that was sent to the whole group. Nothing else would tell us so.
 */

/* Leave a descriptor to the watcher, which calls heir with it if this process is killed. */
typedef void group_signal_heir(int fd);
void group_signal_bequeath(int fd, group_signal_heir *heir);

/* The watcher's id, or 0. */
pid_t group_signal_watcher(void);

/* End the watcher, and wait for it. */
void group_signal_stop(void);

#endif
