/*
 * Nothing tells a process whether a signal was sent to it or to its group. So a second process,
 * the watcher, sits in the group with every signal blocked, and is asked if it has one too.
 */
#ifndef GTS_BASE_GROUP_SIGNAL_H
#define GTS_BASE_GROUP_SIGNAL_H

#include "base/sys.h"

#include <sys/types.h>

/* Start the watcher. Every signal must be blocked meanwhile. */
void group_signal_start(void);

/* Whether a signal has reached the group; false if there is no watcher. Safe in a handler. */
bool group_signal_arrived(int signal);

/* Leave a descriptor to the watcher, which calls heir with it if this process is killed. */
typedef void group_signal_heir(int fd);
void group_signal_bequeath(int fd, group_signal_heir *heir);

/* The watcher's id, or 0. */
pid_t group_signal_watcher(void);

/* End the watcher, and wait for it; or, in a forked process, leave it to the parent. */
void group_signal_stop(void);
void group_signal_forget(void);

#endif
