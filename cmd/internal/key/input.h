/*
 * The primary input: what kind of thing it is, and its sums.
 *
 * A file is summed where it lies, by input_sum_file(). A stream is summed as it is used up:
 * whoever reads it calls input_read(), and the sums are known when that meets the end.
 */
#ifndef GTS_KEY_INPUT_H
#define GTS_KEY_INPUT_H

#include "deps/stamp.h"
#include "key/spec.h"
#include "store/cache.h"
#include "store/sha.h"

enum input_kind {
	INPUT_NONE,   /* the command gets /dev/null, or keeps its terminal */
	INPUT_FILE,   /* regular, from its present offset */
	INPUT_STREAM, /* a pipe or socket; or whatever the user asked to have read */
	INPUT_OTHER,  /* it cannot be keyed */
};

/* Tools such as rg act on the kind of their input, so none at all differs from an empty one. */
enum input_use {
	USE_READ,
	USE_IGNORED, /* the command left it alone, so it has no content to speak of */
	USE_NONE,
	USE_TERMINAL,   /* one that the command had, and did not read */
	USE_UNREAD,     /* a file that others had begun to read, and that it left alone */
	USE_POSITIONED, /* such a file, keyed whole and with its offset */
};

struct input_id {
	enum input_use use;
	struct gts_sum sum;
	struct xxh hash;
};

/* It must stay where it is once opened. */
struct input {
	enum input_kind kind;
	int fd;
	bool demanded; /* a stream that is to be read to its end, whatever the command does */
	bool keeps_terminal;
	bool settled;
	struct stamp stamp;
	uint64_t start; /* of a file */
	uint64_t size;  /* so far */

	bool whole; /* id is set */
	struct input_id id;
	struct gts_hasher *sum;
	struct xxh_state hash;
};

#define INPUT_CLOSED ((struct input){ .fd = -1, .whole = true })

/* Open and classify the input that a spec asks for. input_close() must follow. */
bool input_open(struct input *input, const struct key_spec *spec, struct buf *why);
void input_close(struct input *input);

/* Go on as if there were no input, under the key for one that is ignored or none. */
void input_dismiss(struct input *input, enum input_use use);

/* Sum a file, through the stat memo, without moving its offset. */
bool input_sum_file(struct input *input, struct cache *cache);

/* Whether it is a file that others have begun to read, and so may not be meant for the command. */
bool input_is_partly_read(const struct input *input);

/* Identify such a file by all that it holds, and by its offset. */
bool input_sum_positioned(const struct input *input, struct input_id *id);

/* Whether a file still has the content that was summed. */
bool input_unchanged(const struct input *input);

/* Read from a stream and add to its sums: the count, 0 at its end, or -1. */
ssize_t input_read(struct input *input, char *data, size_t len);

/* Whether the input is empty and a parallel make's own, which could as well have withheld it. */
bool input_is_by_chance(const struct input *input);

/* Whether there is none, where a parallel make could as well have given its empty pipe. */
bool input_is_withheld_by_chance(const struct input *input);

/* The input as far as it is known. A stream counts as ignored until it has ended. */
struct input_id input_id_so_far(const struct input *input);

/* What identifies an input that was ignored, or none at all. */
struct input_id input_id_without(enum input_use use);

/* Append the pair for an input. The input sum alone would not do: SHA-1 collides. */
void input_add_pair(struct buf *pairs, const struct input_id *id);

#endif
