/* Searching all that a run gave out, in its streams and its files, for texts that tie it down. */
#ifndef GTS_TRACE_JUDGE_OUTPUT_SEARCH_H
#define GTS_TRACE_JUDGE_OUTPUT_SEARCH_H

#include "deps/manifest.h"
#include "trace/judge/result.h"

struct needle {
	struct buf text;
	char unless_before; /* it does not count where this follows it, unless this is NUL */
	char *path;         /* or it counts only within a spelling of this path, which has it */
	size_t place;       /* at this offset */
	bool found;
};

/* Zeroed means that nothing is sought. */
struct output_search {
	struct needle *items;
	size_t len, cap;
	struct input_times *times; /* that are sought too, or NULL. The search frees them */
	bool shows_times;
	bool opaque;         /* some output is compressed, and may hold anything */
	bool may_hide_times; /* some output is that, or an archive, or binary data */
};

/* Seek a text too, and return its number. One of under four bytes counts only as a word. */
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

/* Seek a path, which may be NULL, with any separators between its words, and in either case. */
void output_search_add_mangled(struct output_search *search, const char *path);

/* The same, and also wide, in base64, and cut into instructions. */
void output_search_add_path(struct output_search *search, const char *path);

/* output_times.c */

enum { LONGEST_TIME = 128 }; /* with its date, in words */

/* The times of inputs that have DEP_TIMES, or NULL if there are none. */
struct input_times *input_times_make(const struct manifest *timed);
void input_times_free(struct input_times *times);

/* Whether one of them is shown as a count since 1970, a date or a time of day; as a binary number.
 */
bool input_times_in_text(const struct input_times *times, struct span bytes);
bool input_times_in_binary(const struct input_times *times, struct span bytes);

/* A quicker search of text, which reads only the lines that have its year or its count of seconds.
 */
bool input_times_in_bulk(const struct input_times *times, struct span bytes);

#endif
