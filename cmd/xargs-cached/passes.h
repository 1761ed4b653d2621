/* The table of a tool, as a cache entry: which files have passed in a context that still holds. */
#ifndef GTS_XARGS_CACHED_PASSES_H
#define GTS_XARGS_CACHED_PASSES_H

#include "file_list.h"
#include "key/key.h"
#include "pass_table.h"
#include "run/remote.h"
#include "trace/judge/report.h"

struct passes {
	struct cache *cache;
	const struct key *key;
	struct key_spec spec; /* the key's, with more that is ignored */
	struct layout
		layout; /* likewise. Its listings leave out files like those that are listed */
	struct buf pairs;
	struct gts_id id;
	struct stamp seen; /* of the entry, when it was last read or written */
	struct pass_table table;
	bool unsaved, unshared;
	struct strvec *causes; /* if this is set, it gets a line for each dependency that fails */
};

/*
 * Read the passes for a key. passes_close() must follow, and until then it must stay where it is.
 */
void passes_open(struct passes *passes, struct cache *cache, const struct key *key,
		 const struct file_list *list);

/* Add those of the shared cache. False if there are none. */
bool passes_pull(struct passes *passes, struct remote *remote);

/* Set passed[i] for each hashed file of the list that has a pass which holds. */
void passes_find(struct passes *passes, const struct file_list *list, bool *passed);

/* Whether a file ever passed with its present content; with any. */
bool passes_know(const struct passes *passes, const char *name, const struct file *file,
		 bool any_content);

/* Make a context from the report of a batch that began at a time. False if its inputs changed. */
bool passes_add_context(struct passes *passes, struct report *report, struct strvec *members,
			nanos began, uint32_t *context, struct buf *why);

/* Note that a hashed file has passed in a context. */
void passes_add(struct passes *passes, const char *name, const struct file *file, uint32_t context);

/* Note that it has not, whatever was known. */
void passes_revoke(struct passes *passes, const char *name, const struct file *file);

/* Write what has been noted, merged with what other runs have written meanwhile. */
void passes_save(struct passes *passes);

/* Save, send to the shared cache, and release. */
void passes_close(struct passes *passes, struct remote *remote);

#endif
