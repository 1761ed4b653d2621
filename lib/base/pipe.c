#include "base/pipe.h"

#include "base/io.h"

#include <fcntl.h>
#include <sys/ioctl.h>

bool pipe_open(struct pipe_ends *ends)
{
	int fds[2] = { -1, -1 };
	bool ok = pipe2(fds, O_CLOEXEC) == 0;

	*ends = (struct pipe_ends){ fds[0], fds[1] };
	return ok;
}

void pipe_close(struct pipe_ends *ends)
{
	io_close(&ends->read);
	io_close(&ends->write);
}

void pipe_widen(int fd)
{
#ifdef F_SETPIPE_SZ
	int size = fcntl(fd, F_GETPIPE_SZ);

	if (size > 0 && size < (int)MIB && fcntl(fd, F_SETPIPE_SZ, (int)MIB) < 0)
		fcntl(fd, F_SETPIPE_SZ, LARGER(size, 64 * (int)KIB));
#else
	(void)fd;
#endif
}

size_t pipe_pending(int fd)
{
	int count = 0;

	return ioctl(fd, FIONREAD, &count) == 0 ? (size_t)count : 0;
}
