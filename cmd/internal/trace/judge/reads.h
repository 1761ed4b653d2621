/* What it means for the model that a program examines, opens, lists or runs a path. */
#ifndef GTS_TRACE_READS_H
#define GTS_TRACE_READS_H

#include "trace/judge/locate.h"

/* What a call asks about a path. */
enum question {
	QUESTION_TYPE,     /* readlink(), chdir() */
	QUESTION_ACCESS,   /* access() */
	QUESTION_WRITABLE, /* the same, with W_OK */
	QUESTION_STAT,
	QUESTION_XATTRS,
};

/* Note a need that lapses if the program is of a kind that then writes the path regardless. */
void reads_note(const struct observer *observer, struct node *node, unsigned needs);

/* Each returns where the path led. Opening is for reading only. */
struct destination reads_examine(const struct observer *observer, const struct given_path *given,
				 bool follow, enum question question);
struct destination reads_open(const struct observer *observer, const struct given_path *given,
			      uint64_t flags);

/* The part of that for a file that has been located, and may be opened for writing too. */
void reads_content(const struct observer *observer, struct node *node);
void reads_special(const struct observer *observer, const struct node *node, uint64_t flags);

/* Reading the names in a directory; running a program. */
void reads_list(const struct observer *observer, struct node *node);
void reads_exec(const struct observer *observer, const struct given_path *given, bool follow);

#endif
