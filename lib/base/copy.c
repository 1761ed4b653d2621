#include "base/copy.h"

#include "base/io.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#if FAST_PATHS
#include <linux/fs.h>
#endif

/* Send what the kernel will. Whatever stops it, the plain way meets the same error or none. */
static uint64_t send_in_kernel(int to, int from, uint64_t offset, uint64_t len)
{
	uint64_t done = 0;
#if FAST_PATHS
	struct stat st;

	if (fstat(to, &st) != 0)
		return 0;
	while (done < len && !io_hurried()) {
		off_t at = (off_t)(offset + done);
		size_t most = (size_t)SMALLER(len - done, 1024 * MIB);
		ssize_t put = S_ISFIFO(st.st_mode) ? splice(from, &at, to, NULL, most, 0)
						   : copy_file_range(from, &at, to, NULL, most, 0);

		if (put <= 0)
			break;
		done += (uint64_t)put;
	}
#else
	(void)to, (void)from, (void)offset, (void)len;
#endif
	return done;
}

bool copy_range(int to, int from, uint64_t offset, uint64_t len)
{
	char chunk[IO_CHUNK];
	uint64_t done = len > 4 * KIB ? send_in_kernel(to, from, offset, len) : 0;

	while (done < len) {
		ssize_t got =
			io_read_at(from, chunk, SMALLER(sizeof chunk, len - done), offset + done);

		if (got == 0)
			errno = EIO;
		if (got <= 0 || !io_write(to, (struct span){ chunk, (size_t)got }))
			return false;
		done += (uint64_t)got;
	}
	return true;
}

bool copy_file(int to, int from, uint64_t len)
{
#if FAST_PATHS
	if (ioctl(to, FICLONE, from) == 0)
		return true;
#endif
	return copy_range(to, from, 0, len);
}
