/* What the commands need beyond the library's atomic files, which lib/atomic.h describes. */
#ifndef GTS_BASE_ATOMIC_FILE_H
#define GTS_BASE_ATOMIC_FILE_H

#include "atomic.h"
#include "base/sys.h"

/* Start one that is a hard link to a file, with fd open for reading; or a symbolic link. */
bool atomic_file_link(struct gts_atomic *file, int dir, int from_dir, const char *from);
bool atomic_file_symlink(struct gts_atomic *file, int dir, const char *target);

/* Whether a name is the temporary name of one. */
bool atomic_file_is_temporary(const char *name);

/* A nameless file in a directory, or with -1 in TMPDIR, that is never to be committed. */
int scratch_file_open(int dir);

/* The mode that the shell would give to a new file. */
mode_t file_default_mode(void);

#endif
