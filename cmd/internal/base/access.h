/* Handing on who may use a file to the new file that replaces it. Failure leaves errno set. */
#ifndef GTS_BASE_ACCESS_H
#define GTS_BASE_ACCESS_H

#include "base/buf.h"

#include <sys/stat.h>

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
