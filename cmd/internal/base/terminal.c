#include "base/terminal.h"

#include "base/io.h"

#include <fcntl.h>
#include <stdlib.h>
#include <termios.h>

struct winsize terminal_size(void)
{
	struct winsize size;

	for (int fd = STDOUT_FILENO; fd <= STDERR_FILENO; fd++)
		if (ioctl(fd, TIOCGWINSZ, &size) == 0 && size.ws_col)
			return size;
	return (struct winsize){ .ws_row = 24, .ws_col = 80 };
}

bool terminal_open(struct pipe_ends *ends)
{
	struct winsize size = terminal_size();
	struct termios modes;
	char name[64];

	*ends = (struct pipe_ends){ .read = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC),
				    .write = -1 };
	if (ends->read < 0 || grantpt(ends->read) != 0 || unlockpt(ends->read) != 0 ||
	    ptsname_r(ends->read, name, sizeof name) != 0)
		return false;
	ends->write = io_open(AT_FDCWD, name, O_RDWR);
	if (ends->write < 0 || tcgetattr(ends->write, &modes) != 0)
		return false;
	modes.c_oflag &= ~(tcflag_t)OPOST;
	return tcsetattr(ends->write, TCSANOW, &modes) == 0 &&
	       ioctl(ends->write, TIOCSWINSZ, &size) == 0;
}
