/*
 * Files that an interrupted command made too late.
 *
 * On a signal, make at once removes the targets of its jobs. A traced command spends much of its
 * time waiting at a stop, so it may well open its target just after that, and die. The next make
 * would take the empty file as finished. Removing it leaves what the command would have left, had
 * the signal come just before that call.
 */
#ifndef GTS_TRACE_LATE_FILES_H
#define GTS_TRACE_LATE_FILES_H

#include "trace/judge/model.h"

/* A call that may create or empty a file, and that is the last of its thread so far. */
struct last_open {
	pid_t thread;
	const struct node *node;
	nanos time;
	bool truncates;
	bool is_last_of_all;
};

/* Zeroed means empty. The caller frees items. */
struct last_opens {
	struct last_open *items;
	size_t len, cap;
};

/* Note the model's latest call. restarted says that a signal may have taken it away before. */
void late_files_note(struct last_opens *opens, const struct model *model, pid_t thread,
		     bool restarted);

/* Remove them, once the command has failed after a signal that came at this time of day. */
void late_files_remove(const struct last_opens *opens, nanos signalled);

#endif
