/*
 * What the tracer and its preloaded library share.
 *
 * A stop costs two context switches. So the library makes the calls that only read or look from
 * one address, which the filter lets through, and writes them to a log that the tracer reads
 * before it judges any stop. Whatever the library does not take over is stopped at as ever.
 */
#ifndef GTS_PRELOAD_PROTOCOL_H
#define GTS_PRELOAD_PROTOCOL_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__ILP32__)
#define PRELOAD_SUPPORTED 1
#else
#define PRELOAD_SUPPORTED 0
#endif

/* The first page of the log's file is mapped here. It holds code that makes any system call. */
#define GATE_ADDRESS 0x677473000000ULL
enum { GATE_SIZE = 4096, GATE_RETURN = 24 };

/* The library asks the tracer by calling faccessat() on one of these in place of a directory. */
enum tracer_question {
	/* Gives the log's descriptor in the upper half, and the program's number in the lower. */
	ASK_LOG = -0x677401,
	/* Gives 1 if the library can be loaded into the program at the path. */
	ASK_LOAD = -0x677402,
	/* Says that a child has died. The arguments are its id, or 0, and the signal. */
	TELL_DEATH = -0x677403,
	/* Says what the log had no room for. The arguments are its text and its operation. */
	TELL_UNLOGGED = -0x677404,
};

enum log_operation {
	LOG_OPEN,
	LOG_STAT,
	LOG_ACCESS,
	LOG_WRITABLE,
	LOG_FIND,
	/* The rest are about no path. */
	LOG_SECONDS,  /* time() */
	LOG_CLOCK,    /* any other read of the wall clock */
	LOG_DRAW,     /* one that its stop would pass over */
	LOG_VARIABLE, /* its name is in place of the path */
	LOG_OPERATIONS,
};

/* malloc() and mkstemp() take this much for themselves, without waiting for entropy. */
enum { LIBC_SEED_SIZE = 8 };

static inline bool draw_looks_like_libcs(uint64_t len, uint64_t flags)
{
	return flags && len <= LIBC_SEED_SIZE;
}

enum log_outcome {
	LOG_FOUND,
	LOG_ABSENT,
	LOG_INTERRUPTED,
};

/* Two strings follow each: where a relative path starts, and the path. */
struct log_record {
	_Atomic uint32_t size; /* set first, to claim the room; LOG_DONE is added last */
	uint32_t program;
	uint32_t flags; /* of open(); or AT_SYMLINK_NOFOLLOW */
	uint64_t device,
		inode; /* of what was found, so that the tracer can tell if it sees the same */
	uint8_t operation, outcome;
	char text[];
};

enum {
	LOG_DONE = 1,
	LOG_ALIGN = 8,
	LOG_LONGEST_START = 1024, /* a deeper one is left to a stop, to spare the caller's stack */
	LOG_LONGEST_RECORD = 64 + LOG_LONGEST_START + 4096,
	LOG_ROOM = 256 << 10,
	LOG_BEING_EMPTIED = 1 << 30,
};

/*
 * This follows the gate in the file. It is small, since it counts against the address space of
 * every traced program. A writer makes sure of its room before its call, and if there is none makes
 * a plain call, which stops. The tracer empties the log whenever it is half full and has no writer.
 */
struct log {
	_Atomic uint32_t end;     /* no record is free before this */
	_Atomic uint32_t writers; /* how many have room promised; plus LOG_BEING_EMPTIED */
	_Atomic bool abandoned;   /* nobody will read it any more */
	_Alignas(LOG_ALIGN) char records[LOG_ROOM];
};

#endif
