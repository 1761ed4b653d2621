/*
 * A look at everything on disk that a key covers, without reading any of it. A key is made from
 * one survey, and a second after the run shows whether that key still describes what was run.
 */
#ifndef GTS_KEY_SURVEY_H
#define GTS_KEY_SURVEY_H

#include "key/layout.h"
#include "key/tree.h"

enum role {
	ROLE_PROGRAM,
	ROLE_INTERPRETER,
	ROLE_ARGUMENT,
	ROLE_DEPENDS,
	ROLE_MODTIME,
};

#define NO_TREE SIZE_MAX

/* Why a file is in a survey. */
struct subject {
	enum role role;
	size_t index; /* of the argument, or among the depends or modtimes */
	size_t tree;  /* what it opens out into, or NO_TREE */
	bool edited;  /* it lies within an output, so the run may change it */
};

struct survey {
	struct files files;
	struct {
		struct subject *items; /* one for each file */
		size_t len, cap;
	} subjects;
	struct {
		struct tree *items;
		size_t len, cap;
	} trees;
	bool searched_path; /* for an interpreter */
	bool names_stdin;   /* an argument is /dev/stdin */
};

/* Take a survey. False if something cannot be keyed. survey_free() must follow. */
bool survey_take(struct survey *survey, const struct layout *layout, const char *program,
		 struct buf *why);
void survey_free(struct survey *survey);

/* Append the declared inputs that name nothing, as a slip of the finger would. */
void survey_missing(const struct survey *survey, struct strvec *paths);

enum change {
	CHANGE_NONE,
	CHANGE_INPUT,
	CHANGE_UNDECLARED, /* to a file that an argument names, which the command may have made */
};

/* Compare a survey whose files were hashed with a later one. why names what changed. */
enum change survey_compare(const struct survey *before, const struct survey *now, struct buf *why);

#endif
