#include "base/atomic_file.h"

#include "base/hex.h"
#include "base/io.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bool atomic_file_link(struct gts_atomic *file, int dir, int from_dir, const char *from)
{
	*file = (struct gts_atomic){ .fd = -1, .dir = dir };
	gts_atomic_name(file);
	if (linkat(from_dir, from, dir, file->name, 0) == 0)
		file->fd = io_open(dir, file->name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK);
	else
		file->name[0] = '\0';
	return file->fd >= 0;
}

bool atomic_file_symlink(struct gts_atomic *file, int dir, const char *target)
{
	*file = (struct gts_atomic){ .fd = -1, .dir = dir };
	gts_atomic_name(file);
	if (symlinkat(target, dir, file->name) != 0)
		file->name[0] = '\0';
	return file->name[0];
}

bool atomic_file_is_temporary(const char *name)
{
	return span_starts(span_of(name), GTS_ATOMIC_PREFIX) &&
	       hex_is(name + strlen(GTS_ATOMIC_PREFIX), 16);
}

int scratch_file_open(int dir)
{
	const char *tmp = getenv("TMPDIR");
	int own = dir < 0 && tmp ? io_open(AT_FDCWD, tmp, O_RDONLY | O_DIRECTORY) : -1;
	struct gts_atomic file;
	int fd = -1;

	if (dir < 0 && own < 0)
		own = io_open(AT_FDCWD, "/tmp", O_RDONLY | O_DIRECTORY);
	if (gts_atomic_open(&file, dir < 0 ? own : dir, 0600)) {
		fd = file.fd;
		file.fd = -1;
	}
	gts_atomic_discard(&file);
	io_close(&own);
	return fd;
}

mode_t file_default_mode(void)
{
	mode_t mask = umask(077);

	umask(mask);
	return 0666 & ~mask;
}
