/* Who started whom, as far as /proc tells. */
#ifndef GTS_BASE_PROCESS_H
#define GTS_BASE_PROCESS_H

#include "base/sys.h"

enum kinship {
	KIN_UNKNOWN,
	KIN_NO,
	KIN_YES,
};

/* One process among all since the machine was started. A pid alone is used again. */
struct process_id {
	pid_t pid; /* 0 for none */
	uint64_t started;
};

/* The outermost make of the build that this process is a part of. */
struct process_id process_top_make(void);

/* The nearest ancestor that is make, or 0. */
pid_t process_parent_make(void);

/* Whether a process is the given ancestor or descends from it. */
enum kinship process_descends(pid_t pid, pid_t ancestor);

#endif
