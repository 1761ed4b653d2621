/*
 * What trace-deps and its preloaded library share.
 *
 * A stop costs two context switches. So the library makes the calls that only read or look from
 * one address, which the filter lets through, and writes them to a log that the tracer reads
 * before it judges any stop. Whatever the library does not take over is stopped at as ever.
 */
#ifndef GTS_PRELOAD_PROTOCOL_H
#define GTS_PRELOAD_PROTOCOL_H

#include <stdatomic.h>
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
enum {
	ASK_LOG = -0x677401, /* gives the log's descriptor in the upper half, and the program's
				number */
	ASK_LOAD =
		-0x677402, /* gives 1 if the library can be loaded into the program at the path */
};

enum log_operation {
	LOG_OPEN,
	LOG_STAT,
	LOG_ACCESS,
	LOG_WRITABLE,
	LOG_FIND,
};

enum log_outcome {
	LOG_FOUND,
	LOG_ABSENT,
	LOG_UNCLEAR,
};

/* Two strings follow each: where a relative path starts, and the path. */
struct log_record {
	_Atomic uint32_t size; /* set first, to claim the room; LOG_DONE is added last */
	uint32_t program;
	uint32_t flags; /* of open(); or AT_SYMLINK_NOFOLLOW */
	uint8_t operation, outcome;
	char text[];
};

enum { LOG_DONE = 1, LOG_ALIGN = 8, LOG_SIZE = 256 << 20, LOG_MARGIN = 8 << 20 };

/*
 * This follows the gate in the file. It is never reused: once it is nearly full, calls stop again.
 */
struct log {
	_Atomic uint32_t end; /* no record is free before this */
	_Atomic uint32_t lost;
	_Alignas(LOG_ALIGN) char records[];
};

#endif
