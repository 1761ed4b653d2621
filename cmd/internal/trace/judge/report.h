/* What the tracer found. Paths are absolute and free of links. */
#ifndef GTS_TRACE_REPORT_H
#define GTS_TRACE_REPORT_H

#include "deps/manifest.h"
#include "key/layout.h"
#include "store/record.h"

#define REPORT_LIMIT (512 * MIB)

/* What a run did that may or may not have changed its result. Only another run can tell. */
enum doubt {
	DOUBT_CLOCK = 1 << 0, /* it read the wall clock, or could have done so unseen */
	DOUBT_DRAW = 1 << 1,  /* it drew random bytes, likewise */
	DOUBT_TABLE = 1 << 2, /* it seeded a hash table, whose order may show in an output */
	DOUBT_TIMES = 1 << 3, /* an output that cannot be searched may hold the times of inputs */
};

/* A path that was written, made or removed. */
struct report_output {
	char *path;
	enum item_time time_kind;
	char *source;    /* for TIME_KEPT, or else "" */
	bool consulted;  /* as in an item */
	nanos last_call; /* likewise */
	bool is_unfit;   /* an entry could not give it back as it is */
};

/* Zeroed means empty. */
struct report {
	struct manifest
		inputs; /* of files, each has a state unless that is content which was left alone */
	struct manifest timed; /* more of them, which count only if an output shows times */
	struct {
		struct report_output *items;
		size_t len, cap;
	} outputs;
	struct strvec
		reread; /* files of the project, once for each time that they were opened again */
	struct strvec scratch; /* left in TMPDIR under names that the command made up */
	struct buf macros;     /* the -D options that compilers were given */
	struct buf climbed;    /* the highest directory that a relative path reached by ".." */
	struct buf volatility; /* why the result may depend on more than files, if it may */
	unsigned doubts;       /* of enum doubt */
	struct buf doubt;      /* the reason for the first of those */
	struct buf incomplete; /* why the report cannot be relied on, if it cannot */
	bool untraced;         /* that is since tracing was refused */
	bool unsettled;        /* or since something else changed a file, or a signal came */
	bool blind; /* it may lack inputs, and not just have an output that cannot be stored */
	bool untraceable;     /* the command works only without a tracer, in part or at all */
	bool writes_excluded; /* it left a file that the user has asked to leave out */
	bool runs_builder;    /* such as make or ninja */
	bool installs;        /* and compiles nothing */
	bool only_compiles;   /* with the shell and file utilities around that */
};

/* Append an output, with copies of the strings. */
struct report_output *report_add_output(struct report *report, const char *path,
					const char *source);

/* Append the encoding of a report. */
void report_encode(struct buf *out, const struct report *report);

/* Fill an empty report. False if the bytes are cut short or malformed. */
bool report_decode(struct report *report, struct span bytes);

/* Fill an empty report from the file that trace-deps wrote, or else mark it as incomplete. */
void report_read(struct report *report, int fd);

/* Release a report. */
void report_free(struct report *report);

#endif
