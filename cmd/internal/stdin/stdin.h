/*
 * The primary input of a run: summing it, reading it ahead, and handing it on to the command.
 *
 * The input is part of the key only if the command uses it, and it must never be taken away from a
 * later reader, such as a `while read` loop. Everything here follows from those two rules.
 *
 * input.c opens and classifies the input. A file is summed where it lies, by input_sum_file(). A
 * stream is summed as it is used up: whoever reads it calls input_read(), and the sums are known
 * when that meets the end.
 *
 * spool.c serves a look-up. It reads a stream ahead if earlier runs have shown that the command
 * reads it, and keeps the bytes for the command in case of a miss.
 *
 * watch.c serves an execution. It gives the command its input in a way that shows whether it was
 * used: a stream through pipe.c, a half-read file as a copy, and a terminal as it is, while
 * keyboard.c listens. Its result is an input_record, under whose id the run is stored.
 */
#ifndef GTS_STDIN_STDIN_H
#define GTS_STDIN_STDIN_H

#include "base/pipe.h"
#include "base/sys.h"
#include "deps/stamp.h"
#include "key/key.h"
#include "store/cache.h"
#include "store/record.h"
#include "store/sha.h"

#include <poll.h>

enum input_kind {
	INPUT_NONE,   /* the command gets /dev/null, or keeps its terminal */
	INPUT_FILE,   /* regular, from its present offset */
	INPUT_STREAM, /* a pipe or socket; or whatever the user asked to have read */
	INPUT_OTHER,  /* it cannot be keyed */
};

/* It must stay where it is once opened. */
struct input {
	enum input_kind kind;
	int fd;
	bool must_read; /* a stream that is to be read to its end, whatever the command does */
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

/* Give a file an offset of its own, for a process that outlives the caller, and sum it. */
bool input_reopen(struct input *input, struct cache *cache);

/* Move the offset of a file past what a replayed command had read of it. */
void input_skip(const struct input *input, uint64_t consumed);

/* The descriptor for a command that is not watched, or CHILD_NULL. verbatim keeps the caller's. */
int input_child_fd(const struct input *input, const struct key_spec *spec, bool verbatim);

/* Whether it is a stream of which nothing has been read, and which the command may ignore. */
bool input_is_untouched(const struct input *input);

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

/*
 * What a command is known to do with piped input, kept as a hint under the rest of its key.
 * It decides only how long a look-up waits for the input, never what is replayed.
 */

/* The numbers are stored in hints. */
enum stdin_usage_kind {
	STDIN_UNKNOWN,
	STDIN_SAW_END, /* its input was empty, so whether it reads is not known */
	STDIN_READS,
	STDIN_READS_PART, /* it leaves a part to others, so we must not read ahead */
};

struct stdin_usage {
	enum stdin_usage_kind kind;
	nanos took;    /* until the input ended */
	uint64_t size; /* no longer input has been stored, so none can hit */
};

/* The name of the hint for a key. */
struct gts_sum stdin_usage_id(const struct key *key);

/* The most that is known. */
struct stdin_usage stdin_usage_recall(struct cache *cache, const struct key *key);

/* Append a usage, widened to cover what was known, to the hints of a record. */
void stdin_usage_put(struct buf *hints, struct cache *cache, const struct key *key,
		     struct stdin_usage usage);

/* Put a usage into the cache at once, for callers that are waiting. */
void stdin_usage_note(struct cache *cache, const struct key *key, struct stdin_usage usage);

/* How long to wait for the end of the input before taking it to be endless. */
nanos stdin_usage_patience(struct stdin_usage usage);

/* Piped input that was read ahead to key it, and is kept for the command in case of a miss. */

/* The bytes are those of the file, and then those in memory. */
struct spool {
	bool discard; /* no command will run, so keep nothing */
	bool waited;  /* the input has had its chance to end */
	nanos took;   /* how long that took, if it did */
	int fd;
	uint64_t filed;
	struct buf tail;
	uint64_t offset; /* how far spool_read() has come */
};

#define SPOOL_NONE ((struct spool){ .fd = -1 })

/*
 * Read a stream until it ends, the steady clock reaches deadline, it outgrows limit, or there is no
 * room for it. Nothing that was read is lost in any case.
 */
void spool_fill(struct spool *spool, struct input *input, struct cache *cache, nanos deadline,
		uint64_t limit);

/*
 * Read a stream to its end if the command is known to read it, or if it turns out to be empty.
 * True if any of it was waited for: its writer may have changed files meanwhile.
 */
bool spool_read_ahead(struct spool *spool, struct input *input, struct cache *cache,
		      struct stdin_usage usage);

/* How many bytes are held. */
uint64_t spool_size(const struct spool *spool);

/* Take the next bytes: the count, 0 at the end, or -1. */
ssize_t spool_read(struct spool *spool, char *data, size_t len);

/* Release a spool. */
void spool_free(struct spool *spool);

/*
 * Passing a stream to a command through a pipe of our own, and learning whether it reads it.
 *
 * The first bytes are only offered: a copy goes into the pipe while the stream keeps them. If the
 * command takes them all, they are consumed and the rest follows. If it takes none, the stream is
 * left as it was for whoever reads it next, such as a `while read` loop.
 *
 * After stdin_pipe_open(), wait for stdin_pipe_watch() and call stdin_pipe_step() until the command
 * ends; then call stdin_pipe_finish(). stdin_pipe_close() must follow.
 */

enum stdin_pipe_state {
	STDIN_PIPE_SILENT, /* the stream has had nothing to offer */
	STDIN_PIPE_OFFERED,
	STDIN_PIPE_FLOWING,
	STDIN_PIPE_CLOSED,
};

enum stdin_pipe_result {
	STDIN_PIPE_IGNORED,   /* the command took nothing, and was never shown an end */
	STDIN_PIPE_KEYED,     /* the stream has been summed to its end */
	STDIN_PIPE_PART_READ, /* it took a part of the offer, and the rest is still in the stream */
	STDIN_PIPE_UNKEYED,
};

struct stdin_pipe {
	struct input *input;
	struct spool *spool;
	struct pipe_ends pipe; /* the command gets the read end */
	enum stdin_pipe_state state;
	struct buf chunk;
	size_t sent;       /* of the chunk */
	uint64_t given;    /* in all */
	uint64_t consumed; /* by the command; set by stdin_pipe_finish() */
	nanos moved;       /* when the stream first flowed, on the steady clock; or 0 */
	nanos ended;       /* when its end was met */
	int error;         /* from reading it */
	bool raced;        /* another process took what we had offered */
};

#define STDIN_PIPE_NONE \
	((struct stdin_pipe){ .pipe = { .read = -1, .write = -1 }, .state = STDIN_PIPE_CLOSED })

/* Whether this system can look at a stream without consuming it. */
bool stdin_pipe_can_offer(void);

/* Start passing on what is spooled, and then the rest of the input. */
bool stdin_pipe_open(struct stdin_pipe *stdin_pipe, struct input *input, struct spool *spool);
void stdin_pipe_close(struct stdin_pipe *stdin_pipe);

/* What to wait for; the descriptor is -1 if nothing. */
struct pollfd stdin_pipe_watch(const struct stdin_pipe *stdin_pipe);

/* Go on, now that it has happened. */
void stdin_pipe_step(struct stdin_pipe *stdin_pipe);

/* Settle what the command took. With key_rest, read on briefly for the stream's end. */
enum stdin_pipe_result stdin_pipe_finish(struct stdin_pipe *stdin_pipe, bool key_rest);

/*
 * Learning whether a command read from the terminal, which it has to itself as it would bare.
 *
 * Call keyboard_watch() before the command starts, keyboard_was_read() when it has ended, and
 * keyboard_close() in any case. Nothing that the user types is ever consumed here.
 */

struct keyboard {
	int terminal;    /* our own descriptor for it, or -1 */
	bool is_stdin;   /* otherwise the command can only reach it as /dev/tty */
	int reads;       /* inotify, or -1 */
	int stdin_watch; /* within that, or -1 */
	int tty_watch;
	bool typed_ahead; /* input was waiting at the start */
	size_t waiting;   /* how many bytes */
	bool in_background;
	int stand_in; /* the other side of a terminal of our own, or -1 */
};

#define KEYBOARD_NONE ((struct keyboard){ .terminal = -1, .reads = -1, .stand_in = -1 })

/* Watch the terminal on standard input if is_stdin, or else the controlling one, if any. */
void keyboard_watch(struct keyboard *keyboard, bool is_stdin);

/*
 * For a run that nobody attends: put a terminal on standard input that has only an end of file to
 * give. Call keyboard_tend() now and then, so that a second read does not wait for ever.
 */
bool keyboard_stand_in(struct keyboard *keyboard);
void keyboard_tend(struct keyboard *keyboard);

/* Whether it was read, or that cannot be ruled out. */
bool keyboard_was_read(struct keyboard *keyboard);

/* Stop watching. */
void keyboard_close(struct keyboard *keyboard);

/*
 * What stands between the input and a running command, to learn whether it is read.
 *
 * After input_watch_open(), wait for input_watch_event() and call input_watch_step() until the
 * command ends; then call input_watch_finish(). input_watch_close() must follow the opening.
 */
struct input_watch {
	/* Set these first, and zero the rest. */
	struct input *input;
	struct spool *spool;   /* what was read ahead of the command */
	const struct key *key; /* or NULL if the result is not to be stored */
	struct cache *cache;
	bool unattended; /* the command runs in the background, where nobody types */

	struct stdin_pipe pipe;
	int copy; /* of a file that others have begun to read, or -1 */
	struct keyboard keyboard;
};

/* How a watched command ended. */
struct watched_end {
	nanos started, duration; /* on the steady clock */
	bool status_is_stored;
	struct span printed[STREAM_COUNT];
};

/* What the command did with its standard input. */
struct input_record {
	bool known; /* it was ignored, or else can be keyed as id */
	struct input_id id;
	uint64_t consumed;
	nanos took; /* until a stream ended */
	int error;  /* from reading it on the command's behalf */
	bool read_terminal;
};

/* Start watching. If the command is to have something in place of the input, this sets *fd. */
bool input_watch_open(struct input_watch *watch, int *fd);
void input_watch_close(struct input_watch *watch);

/* Whether the command could be started a second time. Input that was taken cannot be given again.
 */
bool input_watch_can_repeat(const struct input_watch *watch);

/* What to wait for, where the descriptor is -1 if nothing; and what to do after any wait. */
struct pollfd input_watch_event(const struct input_watch *watch);
void input_watch_step(struct input_watch *watch, short revents);

/* Settle what the command took of the input, and leave the rest to the next reader. */
struct input_record input_watch_finish(struct input_watch *watch, const struct watched_end *end);

#endif
