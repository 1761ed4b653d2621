/* What is known of one path. files.h fills it in. */
#ifndef GTS_KEY_FILE_H
#define GTS_KEY_FILE_H

#include "base/dir.h"
#include "key/stamp.h"

struct file {
	char *path;
	bool no_follow; /* a link is itself, and not what it leads to */

	/* From files_stat(). A file that cannot be examined or read is missing, with an error. */
	enum file_type type;
	int error;
	char *via; /* the target of the link that was followed, if it was one */
	nanos link_changed;
	mode_t mode;
	struct stamp stamp;
	uint32_t owner, group, links, blocks; /* the last two may wrap */
	nanos accessed;
	bool linked;  /* it has more names than one */
	bool served;  /* by a file server, whose clock may be off; it is then never settled */
	bool settled; /* by stamp_is_settled() */
	bool wanted;  /* set for regular files; cleared once hash is set */

	bool hashed;
	struct xxh hash;
};

#endif
