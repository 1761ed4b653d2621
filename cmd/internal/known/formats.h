/* Files whose bytes do not show what they hold, so that searching them proves nothing. */
#ifndef GTS_KNOWN_FORMATS_H
#define GTS_KNOWN_FORMATS_H

#include "base/buf.h"

enum opaque_kind {
	OPAQUE_NO,
	OPAQUE_ARCHIVE,    /* its members lie in it as they are */
	OPAQUE_COMPRESSED, /* or otherwise encoded */
};

/* Judge a file by its first 512 bytes, or all if it has fewer. */
enum opaque_kind opaque_kind_of(struct span start);

/* Whether an object file has compressed or LTO sections, or an archive has such a member. */
bool opaque_inside(int fd);

#endif
