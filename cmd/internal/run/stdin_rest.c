#include "run/stdin_rest.h"

#include "base/io.h"
#include "known/shell.h"

#include <ctype.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define LARGEST_COPY (64 * MIB)
#define LARGEST_SCRIPT (64 * KIB)

static bool was_accessed(int fd)
{
	struct stat st;

	return fstat(fd, &st) != 0 || st.st_atime != 0;
}

int stdin_rest_copy(const struct input *input)
{
	int fd = -1;
#ifdef __linux__
	const struct timespec times[] = { { .tv_sec = 0 },
					  clock_to_timespec(input->stamp.modified) };
	char byte;

	if (input->stamp.size <= LARGEST_COPY &&
	    (fcntl(input->fd, F_GETFL) & O_ACCMODE) == O_RDONLY)
		fd = memfd_create("input", MFD_CLOEXEC);
	/* The read in the middle makes sure that this system does keep access times. */
	if (fd >= 0 &&
	    !(copy_file(fd, input->fd, input->stamp.size) && futimens(fd, times) == 0 &&
	      lseek(fd, (off_t)input->start, SEEK_SET) >= 0 && io_read_at(fd, &byte, 1, 0) == 1 &&
	      was_accessed(fd) && futimens(fd, times) == 0))
		io_close(&fd);
#else
	(void)input;
#endif
	return fd;
}

bool stdin_rest_settle(int copy, const struct input *input)
{
	off_t offset = lseek(copy, 0, SEEK_CUR);

	if (offset != (off_t)input->start)
		lseek(input->fd, offset, SEEK_SET);
	return offset != (off_t)input->start || was_accessed(copy);
}

static bool has_number(struct span text, uint64_t number)
{
	char digits[24];
	size_t len = (size_t)snprintf(digits, sizeof digits, "%" PRIu64, number);
	const char *end = text.data + text.len;

	for (const char *at = text.data; (at = memmem(at, (size_t)(end - at), digits, len));
	     at += len)
		if ((at == text.data || !isalnum((uint8_t)at[-1])) &&
		    (at + len == end || !isalnum((uint8_t)at[len])))
			return true;
	return false;
}

bool stdin_rest_size_matters(const struct input *input, const struct key *key, struct span printed)
{
	const struct strvec *argv = &key->layout->spec->argv;
	const uint64_t sizes[] = { input->stamp.size, input->size };
	struct buf text = { 0 };
	bool matters = false;

	for (size_t i = 0; i < argv->len; i++)
		buf_format(&text, "%s ", argv->items[i]);
	for (size_t i = 0; i < COUNT(sizes); i++)
		matters |= has_number(printed, sizes[i]) && !has_number(buf_span(&text), sizes[i]);
	for (size_t i = 0; i < key->snapshot.files.len; i++) {
		const struct file *file = &key->snapshot.files.items[i];

		buf_add_char(&text, '\n');

		size_t start = text.len;

		/* A program has NUL bytes, and a script has none. */
		if (file->type == FILE_REGULAR && io_read_file(file->path, &text, LARGEST_SCRIPT) &&
		    strlen(text.data) < text.len)
			buf_resize(&text, start);
	}
	matters |= shell_asks_input_size(buf_span(&text));
	buf_free(&text);
	return matters;
}
