/* What the commands need beyond the library's atomic files, which lib/atomic.h describes. */
#ifndef GTS_BASE_ATOMIC_FILE_H
#define GTS_BASE_ATOMIC_FILE_H

#include "atomic.h"
#include "base/buf.h"
#include "base/sys.h"

#include <sys/stat.h>

/* A temporary name in a directory, for a caller that makes the file itself. The caller frees it. */
char *atomic_file_temporary_path(const char *dir);

/* Give a name to an open file that has none. If the name is taken, that is EEXIST. */
bool atomic_file_link_open(int fd, int dir, const char *name);

/* Rename a file or a directory, unless the new name is taken: that is EEXIST. */
bool atomic_file_rename_new(const char *from, int dir, const char *name);

/* Whether a name is the temporary name of one. */
bool atomic_file_is_temporary(const char *name);

/* A nameless file in a directory, or with -1 in TMPDIR, that is never to be committed. */
int scratch_file_open(int dir);

/* The mode that the shell would give to a new file. */
mode_t file_default_mode(void);

/* Handing on who may use a file to the new file that replaces it. Failure leaves errno set. */

/* Append the names and values of a file's extended attributes, but for its security label. */
void access_read_attributes(const char *path, struct buf *all);

/* Give fd the access list of the file at old, if that has one. */
bool access_copy_list(int fd, const char *old);

/*
 * Give fd that access list or none, and as far as we are allowed the owner, the group and the
 * other extended attributes. st is the status of old.
 */
bool access_copy_all(int fd, const char *old, const struct stat *st);

#endif
