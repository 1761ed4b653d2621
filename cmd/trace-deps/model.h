/*
 * What a process tree has done to the file system: a node for each path that it touched.
 *
 * A stop comes before its call, and we never learn the result. So a node records how its path
 * stood when first met and what was attempted; how it stands at the end tells what came of that.
 */
#ifndef GTS_TRACE_DEPS_MODEL_H
#define GTS_TRACE_DEPS_MODEL_H

#include "base/index.h"
#include "key/place.h"
#include "run/report.h"

struct node {
	struct file before; /* its path is absolute, and has no link above it */
	char *target;       /* if it was a link */
	struct node *parent, *first_child, *next_sibling;

	bool fresh;      /* it lies in a directory that the run made, so it has no past */
	bool moved_here; /* a directory was renamed to here, with contents that have no nodes */
	bool input;      /* what it was before has mattered */
	bool probed;     /* a compiler has looked at it, as they do at what they will replace */
	bool asked;      /* something has asked about it, and not just tried to use it */
	bool read, executed;
	char *listing; /* the state of its names before, if they were listed */

	bool written;           /* something tried to change it; and from just before that: */
	enum input_aspect kind; /* how much of what it was can matter */
	char *state;
	const struct node *renamed_to;

	bool changed; /* set at the end: it is not as it was */
	enum file_type after;
};

struct model {
	struct place place;
	struct strvec excludes;
	struct node *root;
	struct {
		struct node **items; /* in the order met */
		size_t len, cap;
	} nodes;
	struct index index;
	struct report report;
};

/* Start a model that leaves out what the globs match. model_free() must follow. */
bool model_init(struct model *model, const struct strvec *excludes, struct buf *why);
void model_free(struct model *model);

/* The node for a name in a directory, made now if need be. */
struct node *model_child(struct model *model, struct node *dir, struct span name);

/* What is at a node's path at this moment. */
enum file_type node_type_now(const struct node *node);

/* Whether that may differ from what was there before. */
bool node_is_volatile(const struct node *node);

/* A node's path, from the working directory if it lies below that. It borrows from the node. */
const char *model_local_path(const struct model *model, const struct node *node);

/* Whether the user has asked to leave a node out. */
bool model_excludes(const struct model *model, const struct node *node);

/* Note that a result depends on a node as it is now; or on the names in it. */
void model_look(struct node *node);
void model_list(struct model *model, struct node *node);

/* Note an attempt to change a node. Unless kind is ASPECT_PATH, it ignores what is there. */
void model_write(struct model *model, struct node *node, enum input_aspect kind);

/* Note an attempt that fails if something is there. */
void model_make(struct model *model, struct node *node);

/* The state of a directory's names as they were before the run, which the caller frees. */
char *model_listing(const struct model *model, const struct node *dir);

/* Keep the first reason why the report is incomplete; or to think that more than files mattered. */
void model_incomplete(struct model *model, const char *format, ...) PRINTF_LIKE(2);
void model_volatile(struct model *model, const char *what, const char *object);

#endif
