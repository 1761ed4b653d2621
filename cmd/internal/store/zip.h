/* zstd streams to and from a file. In a build without libzstd, opening one fails with ENOTSUP. */
#ifndef GTS_STORE_ZIP_H
#define GTS_STORE_ZIP_H

#include "base/buf.h"

struct zip;

/* Whether this build has libzstd. */
bool zip_available(void);

/* Start compressing to fd, or expanding from its beginning. fd is borrowed. NULL on failure. */
struct zip *zip_writer(int fd);
struct zip *zip_reader(int fd);

/* Compress bytes. The last call, which may bring none, ends the stream. */
bool zip_write(struct zip *zip, struct span bytes, bool last);

/* Expand up to len bytes: the count, 0 at the end, or -1. A broken stream is EBADMSG. */
ssize_t zip_read(struct zip *zip, char *data, size_t len);

/* Release *zip, which may be NULL, and clear it. Keeps errno. */
void zip_close(struct zip **zip);

#endif
