/* Searching all that a run gave out, in its streams and its files, for texts that tie it down. */
#ifndef GTS_RUN_OUTPUT_SEARCH_H
#define GTS_RUN_OUTPUT_SEARCH_H

#include "run/capture.h"
#include "run/collect.h"

struct needle {
	struct buf text;
	char unless_before; /* it does not count where this follows it, unless this is NUL */
	bool found;
};

/* Zeroed means that nothing is sought. */
struct output_search {
	struct needle *items;
	size_t len, cap;
	bool opaque;  /* some output is compressed, and may hold anything */
	bool archive; /* some output is an archive, and may hold the times of files */
};

/* Seek a text too, and return its number. One of under four bytes counts only as a line's last
 * word. */
size_t output_search_add(struct output_search *search, struct span text);

/* Whether any of the needles from first up to end was found. */
bool output_search_found(const struct output_search *search, size_t first, size_t end);

/* Search some bytes; or the streams, and every file and link but those marked as depfiles. */
void output_search_bytes(struct output_search *search, struct span bytes);
void output_search_run(struct output_search *search, struct capture *capture,
		       const struct collection *collection);

/* Search a blob that is open. */
void output_search_blob(struct output_search *search, struct blob *blob);

/* Release a search. */
void output_search_free(struct output_search *search);

#endif
