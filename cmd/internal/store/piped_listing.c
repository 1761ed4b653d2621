#include "store/piped_listing.h"

#include "base/io.h"
#include "base/pipe.h"
#include "store/cache.h"

#include <poll.h>
#include <string.h>
#include <sys/stat.h>

#ifdef __linux__
#include <linux/magic.h>
#include <sys/vfs.h>
#endif

/* It means nothing else on a pipe, and goes away with it. */
#define MARK S_ISVTX

void piped_listing_mark(void)
{
#ifdef __linux__
	struct statfs system;
	struct stat st;

	if (fstatfs(STDOUT_FILENO, &system) == 0 && system.f_type == PIPEFS_MAGIC &&
	    fstat(STDOUT_FILENO, &st) == 0)
		fchmod(STDOUT_FILENO, (st.st_mode & 0777) | MARK);
#endif
}

static bool is_marked(void)
{
	struct stat st;

	return fstat(STDIN_FILENO, &st) == 0 && S_ISFIFO(st.st_mode) && st.st_mode & MARK;
}

static bool begins_like_listing(const char *text)
{
	enum { SHORT_KEY = 7 };
	static const char *const starts[] = { "Total\t", "{\"key\":", "key\t", "objects/",
					      "tools/" };

	text += span_starts(span_of(text), "\xef\xbb\xbf") ? 3 : 0;
	text += strspn(text, " \t\r\n");
	for (size_t i = 0; i < COUNT(starts); i++)
		if (span_starts(span_of(text), starts[i]))
			return true;

	size_t digits = strspn(text, "0123456789abcdefABCDEF");

	return digits >= SHORT_KEY && digits <= KEY_DIGITS && strchr(" \t\r\n", text[digits]);
}

bool piped_listing_detect(nanos patience)
{
	nanos deadline = clock_steady() + patience;
	off_t offset = lseek(STDIN_FILENO, 0, SEEK_CUR);
	char text[128] = "";

	if (pipe_is(STDIN_FILENO)) {
		while (!is_marked() && clock_steady() < deadline &&
		       !io_wait(STDIN_FILENO, POLLIN, clock_steady() + 10 * MILLISECOND))
			;
		pipe_peek(STDIN_FILENO, text, sizeof text - 1);
	} else if (io_exceeds(STDIN_FILENO, 0) && offset >= 0) {
		io_read_at(STDIN_FILENO, text, sizeof text - 1, (uint64_t)offset);
	}
	return is_marked() || begins_like_listing(text);
}
