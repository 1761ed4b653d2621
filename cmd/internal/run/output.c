#include "run/output.h"

#include "base/atomic_file.h"
#include "base/dir.h"
#include "base/io.h"
#include "base/mem.h"
#include "base/path.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_LINKS = 40 };

/* Where a redirection would write, even through a link that dangles. */
static char *follow_links(const char *given)
{
	char *path = mem_string(given);
	struct buf target = { 0 };

	for (int hops = 0; hops < MOST_LINKS && dir_read_link(AT_FDCWD, path, &target); hops++) {
		char *parent = path_parent(path);

		free(path);
		path = path_join(parent, target.data);
		free(parent);
		buf_resize(&target, 0);
	}
	buf_free(&target);
	return path;
}

/* The descriptor behind a name such as /dev/stdout, or -1. Its file is not ours to replace. */
static int named_descriptor(const char *path)
{
	const char *number = path_base(path);

	if (strcmp(path, "/dev/stdout") == 0 || strcmp(path, "/dev/stderr") == 0)
		return strcmp(number, "stdout") == 0 ? STDOUT_FILENO : STDERR_FILENO;
	bool numbered = (span_starts(span_of(path), "/dev/fd/") ||
			 span_starts(span_of(path), "/proc/self/fd/")) &&
			*number && strlen(number) < 9 && !number[strspn(number, "0123456789")];

	return numbered ? (int)strtol(number, NULL, 10) : -1;
}

bool output_open(struct output *output, const char *path)
{
	struct stat st;
	bool exists = stat(path, &st) == 0;

	*output = OUTPUT_NONE;
	if (!exists && (errno != ENOENT || !*path_base(path)))
		return false;
	int own = named_descriptor(path);

	if (own >= 0 || (exists && !S_ISREG(st.st_mode))) {
		output->pending.fd = own >= 0 ? fcntl(own, F_DUPFD_CLOEXEC, 0)
					      : io_open(AT_FDCWD, path, O_WRONLY);
		return output->pending.fd >= 0;
	}
	output->mode = exists ? st.st_mode & 0777 : GTS_ATOMIC_KEEP_MODE;
	output->path = follow_links(path);
	char *parent = path_parent(output->path);

	output->dir = dir_open(AT_FDCWD, parent, 0);
	free(parent);
	if (output->dir < 0)
		return false;
	if (!exists)
		return gts_atomic_open(&output->pending, output->dir, 0666);
	if (!gts_atomic_open(&output->pending, output->dir, 0600))
		return false;
	return access_copy_all(output->pending.fd, output->path, &st);
}

bool output_commit(struct output *output)
{
	if (!output->path)
		return true;
	/* Some file systems cannot sync at all. */
	return (fsync(output->pending.fd) == 0 || errno == EINVAL || errno == ENOSYS) &&
	       gts_atomic_commit(&output->pending, output->mode, output->dir,
				 path_base(output->path));
}

void output_close(struct output *output)
{
	gts_atomic_discard(&output->pending);
	io_close(&output->dir);
	free(output->path);
	output->path = NULL;
}
