/*
 * The key of a run, as far as it is known beforehand: everything but the primary input and the
 * inputs that running discovers, whose pairs follow these.
 *
 * key_build() reads the files. After the command has run, key_recheck() says whether they held
 * still. key_free() must follow key_build() whatever it returns.
 */
#ifndef GTS_KEY_KEY_H
#define GTS_KEY_KEY_H

#include "key/snapshot.h"
#include "store/sha.h"

struct key {
	const struct layout *layout;
	const char *program;
	struct snapshot snapshot;
	struct buf pairs;
	size_t before_interpreters; /* how much of the pairs precedes theirs, which come last */
	nanos newest;               /* the latest mtime among the files */
	nanos last_change;          /* the latest ctime */
};

/* Make the key for running program. The layout and the program must outlive it. */
bool key_build(struct key *key, const struct layout *layout, const char *program,
	       struct cache *cache, struct buf *why);

/* Release a key that was built, or is zeroed. */
void key_free(struct key *key);

/* Whether anything that the key covers has changed. If so, why names it. */
enum change key_recheck(const struct key *key, struct buf *why);

/*
 * Format version 1 left interpreters out of the key. What it stored on this machine after the
 * returned time is right all the same. That is FOREVER if there are none, or it cannot be known.
 */
nanos key_interpreters_fixed(const struct key *key);

/* Whether a declared input is an output too. */
bool key_edits_in_place(const struct key *key);

/* Append, as wire strings, the spellings of what the key knows only by position or by root. */
void key_names(const struct key *key, struct buf *names);

/* Append a pair from "NAME=VALUE", with a prefix before the name. */
void key_add_setting(struct buf *pairs, const char *prefix, const char *setting);

/* Tools such as rg act on the kind of their input, so none at all differs from an empty one. */
enum input_use {
	USE_READ,
	USE_IGNORED, /* the command left it alone, so it has no content to speak of */
	USE_NONE,
	USE_TERMINAL,   /* one that the command had, and did not read */
	USE_UNREAD,     /* a file that others had begun to read, and that it left alone */
	USE_POSITIONED, /* such a file, keyed whole and with its offset */
};

/* All that a key needs of the primary input. */
struct input_id {
	enum input_use use;
	struct gts_sum sum;
	struct xxh hash;
};

/* What identifies an input that was ignored, or none at all. */
struct input_id input_id_without(enum input_use use);

/*
 * The whole key of an entry: what was known beforehand, the input, and the state of a manifest.
 * Zeroed means not set. The caller frees pairs.
 */
struct entry_key {
	struct buf pairs;
	size_t before_manifest; /* how many bytes of those come before a manifest's */
	struct gts_id id;
	enum input_use use;
	nanos newest; /* the latest mtime among the files of the manifest */
};

/* Set or replace a key, from the pairs of a struct key, an input, and the pairs of a manifest. */
void entry_key_set(struct entry_key *key, struct span known, const struct input_id *input,
		   struct span discovered);

/* The name of the hint that holds the manifests for an input, and of the lock for running on it. */
struct gts_sum entry_key_stem(struct span known, const struct input_id *input);

#endif
