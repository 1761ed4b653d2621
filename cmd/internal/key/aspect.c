#include "key/aspect.h"

#include "base/access.h"
#include "base/atomic_file.h"
#include "key/files.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

/* ls -l prints a year in place of the hour for a file that is older than this. */
#define HALF_A_YEAR (15778476 * SECOND)

const char *aspect_prefix(enum input_aspect aspect)
{
	static const char *const prefixes[128] = {
		[ASPECT_READ] = "read:",           [ASPECT_PATH] = "path:",
		[ASPECT_EDIT] = "edit:",           [ASPECT_TYPE] = "type:",
		[ASPECT_MODE] = "mode:",           [ASPECT_EMPTY] = "empty:",
		[ASPECT_OWNER] = "owner:",         [ASPECT_TIMES] = "times:",
		[ASPECT_STAT] = "stat:",           [ASPECT_ACCESSED] = "accessed:",
		[ASPECT_OVERWRITE] = "overwrite:", [ASPECT_REPLACE] = "replace:",
		[ASPECT_MKDIR] = "mkdir:",         [ASPECT_WRITABLE] = "writable:",
		[ASPECT_XATTRS] = "xattrs:",       [ASPECT_LOCK] = "lock:",
		[ASPECT_LIST] = "list:",           [ASPECT_SOURCES] = "sources:",
		[ASPECT_MODULES] = "modules:",     [ASPECT_LOCATION] = "location:",
		[ASPECT_TARGET] = "produces:",     [ASPECT_VARIABLE] = "variable:",
		[ASPECT_VARIABLES] = "env:",       [ASPECT_ENVIRONMENT] = "env:",
		[ASPECT_FACT] = "fact:",           [ASPECT_PROGRAM] = "program:",
		[ASPECT_LIBRARIES] = "libraries:", [ASPECT_AROUND] = "around:",
		[ASPECT_FUTURE] = "future:",
	};

	return (size_t)aspect < COUNT(prefixes) ? prefixes[aspect] : NULL;
}

bool aspect_has_file(enum input_aspect aspect)
{
	return aspect != ASPECT_LOCATION && aspect != ASPECT_TARGET && aspect != ASPECT_VARIABLE &&
	       aspect != ASPECT_VARIABLES && aspect != ASPECT_ENVIRONMENT &&
	       aspect != ASPECT_FACT && aspect != ASPECT_PROGRAM && aspect != ASPECT_LIBRARIES &&
	       aspect != ASPECT_AROUND;
}

bool aspect_is_listing(enum input_aspect aspect)
{
	return aspect == ASPECT_LIST || aspect == ASPECT_SOURCES || aspect == ASPECT_MODULES;
}

bool aspect_is_output(enum input_aspect aspect)
{
	return aspect == ASPECT_OVERWRITE || aspect == ASPECT_REPLACE || aspect == ASPECT_MKDIR;
}

static bool is_ours(const struct file *file)
{
	return file->owner == geteuid() && file->group == getegid();
}

/* Whether the run would leave the same here as it would if nothing were here. */
static bool is_free(enum input_aspect aspect, const struct file *file)
{
	if (!aspect_is_output(aspect) || file->type == FILE_MISSING)
		return aspect_is_output(aspect);
	if (aspect == ASPECT_REPLACE)
		return file->type == FILE_REGULAR;

	mode_t usual = file_default_mode();

	if (aspect == ASPECT_MKDIR)
		return file->type == FILE_DIRECTORY && file->owner == geteuid() &&
		       (file->mode & 01777) == (usual | (usual & 0444) >> 2);
	return file->type == FILE_REGULAR && (file->mode & 07777) == usual && !file->linked &&
	       file->owner == geteuid();
}

bool aspect_needs_content(enum input_aspect aspect, const struct file *file)
{
	return file->type == FILE_REGULAR &&
	       (aspect == ASPECT_READ || aspect == ASPECT_PATH || aspect == ASPECT_EDIT);
}

static void add_type(struct buf *state, const struct file *file, const char *target)
{
	static const char *const types[] = { "missing", "file",    "directory",
					     "link ",   "special", "loop" };

	buf_add_string(state, types[file->type]);
	if (file->type == FILE_LINK && target)
		buf_add_string(state, target);
	else if (file->type == FILE_LINK)
		dir_read_link(AT_FDCWD, file->path, state);
}

static void add_owner(struct buf *state, const struct file *file)
{
	if (!is_ours(file))
		buf_format(state, " of %" PRIu32 ":%" PRIu32, file->owner, file->group);
}

static void add_times(struct buf *state, const struct file *file, bool all)
{
	nanos age = clock_now() - file->stamp.modified;

	buf_format(state, " of %" PRIu32 ":%" PRIu32 ", %" PRIu64 " bytes at %" PRId64, file->owner,
		   file->group, file->stamp.size, file->stamp.modified);
	if (all || (file->linked && file->type != FILE_DIRECTORY))
		buf_format(state, ", %" PRIu32 " links to inode %" PRIu64, file->links,
			   file->stamp.inode);
	if (all)
		buf_format(state, " on %" PRIu64 ", %" PRIu32 " blocks, changed at %" PRId64 "%s",
			   file->stamp.device, file->blocks, file->stamp.changed,
			   age < 0 || age > HALF_A_YEAR ? ", not recent" : "");
}

static bool is_locked(const char *path)
{
	int fd = io_open(AT_FDCWD, path, O_RDONLY | O_NONBLOCK | O_NOFOLLOW);
	struct flock range = { .l_type = F_WRLCK, .l_whence = SEEK_SET };
	bool locked = fd >= 0 && (flock(fd, LOCK_EX | LOCK_NB) != 0 ||
				  (fcntl(fd, F_GETLK, &range) == 0 && range.l_type != F_UNLCK));

	io_close(&fd);
	return locked;
}

static void add_xattrs(struct buf *state, const struct file *file)
{
	struct buf all = { 0 };

	access_read_attributes(file->path, &all);
	buf_add_string(state, all.len ? xxh_hex(xxh_of(buf_span(&all))).text : "none");
	buf_free(&all);
}

static void add_status(struct buf *state, enum input_aspect aspect, const struct file *file,
		       const char *target)
{
	if (aspect_needs_content(aspect, file) || aspect == ASPECT_READ)
		file_describe(state, file);
	else
		add_type(state, file, target);
	if (file->type == FILE_MISSING || file->type == FILE_SPECIAL || aspect == ASPECT_READ ||
	    aspect == ASPECT_TYPE)
		return;
	if (file->type != FILE_LINK)
		buf_format(state, " %o", (unsigned)file->mode & 07777);
	if (aspect == ASPECT_TIMES || aspect == ASPECT_STAT) {
		add_times(state, file, aspect == ASPECT_STAT);
	} else if (aspect == ASPECT_EDIT || aspect_is_output(aspect)) {
		add_owner(state, file);
		buf_add_string(state, file->type == FILE_REGULAR && file->linked ? ", linked" : "");
	}
}

void aspect_describe(struct buf *state, enum input_aspect aspect, const struct file *file,
		     const char *target)
{
	bool exists = file->type != FILE_MISSING;

	if (file->error == EACCES || is_free(aspect, file)) {
		buf_add_string(state, file->error ? "denied" : "free");
	} else if (aspect == ASPECT_EMPTY) {
		buf_add_string(state, exists && file->stamp.size ? "no" : "yes");
	} else if (aspect == ASPECT_FUTURE) {
		buf_add_string(state, exists && file->stamp.modified > clock_now() ? "yes" : "no");
	} else if (aspect == ASPECT_OWNER) {
		buf_add_string(state, exists ? "file" : "missing");
		if (exists)
			add_owner(state, file);
	} else if (aspect == ASPECT_ACCESSED) {
		buf_format(state, "%" PRId64, exists ? file->accessed : 0);
	} else if (aspect == ASPECT_WRITABLE) {
		buf_add_string(state,
			       !exists || faccessat(AT_FDCWD, file->path, W_OK, AT_EACCESS) == 0
				       ? "yes"
				       : "no");
	} else if (aspect == ASPECT_XATTRS) {
		add_xattrs(state, file);
	} else if (aspect == ASPECT_LOCK) {
		buf_add_string(state, exists && file->type != FILE_SPECIAL && is_locked(file->path)
					      ? "held"
					      : "free");
	} else {
		add_status(state, aspect, file, target);
	}
}
