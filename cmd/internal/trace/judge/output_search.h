/* Searching all that a run gave out, in its streams and its files, for texts that tie it down. */
#ifndef GTS_TRACE_JUDGE_OUTPUT_SEARCH_H
#define GTS_TRACE_JUDGE_OUTPUT_SEARCH_H

#include "deps/manifest.h"
#include "trace/judge/result.h"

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
void output_search_run(struct output_search *search, struct run_outputs *outputs);

/* Search a blob that is open. */
void output_search_blob(struct output_search *search, struct blob *blob);

/* Release a search. */
void output_search_free(struct output_search *search);

/* The forms in which an output may show a path or a time. */

/* Seek a path, which may be NULL: as it stands, escaped, wide, in base64, and cut into
 * instructions. */
void output_search_add_path(struct output_search *search, const char *path);

/* Seek the times of inputs that have DEP_TIMES: in seconds, and as dates. */
void output_search_add_times(struct output_search *search, const struct manifest *timed);

#endif
