/* The files that were listed, each once, with the names that the state has for them. */
#ifndef GTS_XARGS_CACHED_FILE_LIST_H
#define GTS_XARGS_CACHED_FILE_LIST_H

#include "deps/files.h"
#include "deps/workspace.h"

/* Zeroed means empty. */
struct file_list {
	struct files files;
	const char **names; /* for each file, its path from the top of the project */
	struct strvec made_names;
};

/* Fill an empty list. It takes the strings that it needs out of paths. */
void file_list_take(struct file_list *file_list, struct strvec *paths,
		    const struct workspace *workspace, const char *project);

/* Release a list. */
void file_list_free(struct file_list *file_list);

#endif
