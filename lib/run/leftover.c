#include "run/leftover.h"

#include "base/path.h"
#include "base/words.h"

#include <limits.h>
#include <string.h>
#include <sys/mman.h>

/* Each line costs a command that does read some microseconds, so a long file is not offered. */
#define MOST_BYTES (8 * MIB)
enum { MOST_LINES = 25000 };

/* dd takes whatever one read() gives for a whole block. */
static bool runs_dd(const struct strvec *argv)
{
	struct strvec words = { 0 };
	bool found = false;

	for (size_t i = 0; i < argv->len; i++)
		words_split(span_of(argv->items[i]), &words);
	for (size_t i = 0; i < words.len; i++)
		found |= strcmp(path_base(words.items[i]), "dd") == 0;
	strvec_free(&words);
	return found;
}

static bool read_rest(struct buf *text, const struct input *input)
{
	size_t lines = 0;

	if (input->size > MOST_BYTES || !buf_try_reserve(text, (size_t)input->size) ||
	    io_read_at(input->fd, text->data, (size_t)input->size, input->start) !=
		    (ssize_t)input->size)
		return false;
	buf_resize(text, (size_t)input->size);
	for (size_t i = 0; i < text->len; i++)
		lines += text->data[i] == '\n';
	return lines <= MOST_LINES;
}

static bool was_accessed(int fd)
{
	struct stat st;

	return fstat(fd, &st) != 0 || st.st_atime != 0;
}

/* A read of an empty pipe leaves no trace, but a read of an empty file sets its access time. */
static bool open_empty_file(int *fd)
{
#ifdef __linux__
	const struct timespec never[] = { { 0 }, { .tv_nsec = UTIME_OMIT } };
	char byte;

	*fd = memfd_create("input", MFD_CLOEXEC);
	return *fd >= 0 && futimens(*fd, never) == 0 && io_read(*fd, &byte, 1) == 0 &&
	       was_accessed(*fd) && futimens(*fd, never) == 0;
#else
	*fd = -1;
	return false;
#endif
}

bool leftover_open(struct leftover *leftover, const struct input *input, const struct strvec *argv)
{
	*leftover = LEFTOVER_NONE;

	bool ok = !runs_dd(argv) && read_rest(&leftover->text, input) &&
		  (leftover->text.len
			   ? pipe_open(&leftover->pipe) && pipe_narrow(leftover->pipe.write)
			   : open_empty_file(&leftover->pipe.read));

	if (!ok) {
		leftover_close(leftover);
	} else if (leftover->text.len) {
		io_set_nonblocking(leftover->pipe.write);
		leftover_step(leftover);
	}
	return ok;
}

void leftover_close(struct leftover *leftover)
{
	pipe_close(&leftover->pipe);
	buf_free(&leftover->text);
}

struct pollfd leftover_watch(const struct leftover *leftover)
{
	return (struct pollfd){ .fd = leftover->pipe.write, .events = POLLOUT };
}

void leftover_step(struct leftover *leftover)
{
	const char *line = leftover->text.data + leftover->sent;
	size_t most = SMALLER(leftover->text.len - leftover->sent, PIPE_BUF);
	const char *end = memchr(line, '\n', most);
	ssize_t put = write(leftover->pipe.write, line, end ? (size_t)(end + 1 - line) : most);

	leftover->sent += put > 0 ? (size_t)put : 0;
	if (leftover->sent == leftover->text.len)
		io_close(&leftover->pipe.write);
}

bool leftover_finish(const struct leftover *leftover, const struct input *input, uint64_t *consumed)
{
	*consumed = leftover->text.len ? leftover->sent - pipe_pending(leftover->pipe.read) : 0;
	if (*consumed)
		lseek(input->fd, (off_t)(input->start + *consumed), SEEK_SET);
	return leftover->text.len ? *consumed > 0 : was_accessed(leftover->pipe.read);
}
