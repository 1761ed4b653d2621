/*
 * File systems that a server stands behind, such as NFS and FUSE. Their attributes may come from
 * a cache, and their times from a clock that is not ours.
 */
#ifndef GTS_KEY_NETFS_H
#define GTS_KEY_NETFS_H

#include "base/sys.h"

#include <sys/stat.h>

/*
 * fstatat(), or with no name fstat(). If the file is on such a file system, *served is set and
 * the server is asked afresh. Safe in any thread.
 */
bool netfs_stat(int dir, const char *name, int flags, struct stat *st, bool *served);

#endif
