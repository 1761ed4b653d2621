/*
 * Handing the input to a command, and learning whether it was used.
 *
 * The hard case is a file that others have begun to read, as `while read` does. An unmoved offset
 * proves nothing, and a pipe in the file's place would change what any program that reads once or
 * seeks is given. So the command gets a copy with the same offset, whose access time shows any
 * read(), pread() or mmap(). Only fstat() leaves no trace.
 */
#include "stdin/stdin.h"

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

/* Open the copy; or return -1, and then the command should have the file itself. */
static int open_copy(const struct input *input)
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

/* Move the file's offset to where the copy's is. True if the copy was used. */
static bool settle_copy(int copy, const struct input *input)
{
	off_t offset = lseek(copy, 0, SEEK_CUR);

	if (offset != (off_t)input->start)
		lseek(input->fd, offset, SEEK_SET);
	return offset != (off_t)input->start || was_accessed(copy);
}

/* Whether text has a number as a word of its own. */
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

/* Whether the command may have used the file's size, given what it printed. */
static bool size_matters(const struct input *input, const struct key *key, struct span printed)
{
	const struct strvec *argv = &key->layout->spec->argv;
	const uint64_t sizes[] = { input->stamp.size, input->size };
	struct buf text = { 0 };
	bool matters = false;

	for (size_t i = 0; i < argv->len; i++)
		buf_format(&text, "%s ", argv->items[i]);
	for (size_t i = 0; i < COUNT(sizes); i++)
		if (has_number(printed, sizes[i]) && !has_number(buf_span(&text), sizes[i]))
			matters = true;
	for (size_t i = 0; i < key->snapshot.files.len; i++) {
		const struct file *file = &key->snapshot.files.items[i];

		buf_add_char(&text, '\n');

		size_t start = text.len;

		/* A program has NUL bytes, and a script has none. */
		if (file->type == FILE_REGULAR && io_read_file(file->path, &text, LARGEST_SCRIPT) &&
		    strlen(text.data) < text.len)
			buf_resize(&text, start);
	}
	if (shell_asks_input_size(buf_span(&text)))
		matters = true;
	buf_free(&text);
	return matters;
}

bool input_watch_open(struct input_watch *watch, int *fd)
{
	struct input *input = watch->input;

	watch->pipe = STDIN_PIPE_NONE;
	watch->copy = -1;
	watch->keyboard = KEYBOARD_NONE;
	if (input->kind == INPUT_STREAM && (watch->key || input->size)) {
		if (!stdin_pipe_open(&watch->pipe, input, watch->spool))
			return false;
		*fd = watch->pipe.pipe.read;
	}
	if (watch->unattended && input->keeps_terminal) {
		if (!keyboard_stand_in(&watch->keyboard))
			return false;
	}
	if (!watch->key)
		return true;
	if (input_is_partly_read(input))
		watch->copy = open_copy(input);
	if (watch->copy >= 0)
		*fd = watch->copy;

	const struct key_spec *spec = watch->key->layout->spec;
	const bool input_was_chosen = spec->no_input || input->must_read;

	if (spec->trace || !input_was_chosen)
		keyboard_watch(&watch->keyboard, input->keeps_terminal);
	return true;
}

void input_watch_close(struct input_watch *watch)
{
	stdin_pipe_close(&watch->pipe);
	io_close(&watch->copy);
	keyboard_close(&watch->keyboard);
}

bool input_watch_can_repeat(const struct input_watch *watch)
{
	return watch->input->kind != INPUT_FILE && !watch->pipe.input;
}

struct pollfd input_watch_event(const struct input_watch *watch)
{
	return stdin_pipe_watch(&watch->pipe);
}

void input_watch_step(struct input_watch *watch, short revents)
{
	if (revents)
		stdin_pipe_step(&watch->pipe);
	keyboard_tend(&watch->keyboard);
}

static struct input_record settle_stream(struct input_watch *watch, const struct watched_end *end)
{
	enum stdin_pipe_result result =
		stdin_pipe_finish(&watch->pipe, watch->key && end->status_is_stored);
	struct input_record record = { .id = input_id_without(USE_IGNORED),
				       .consumed = watch->pipe.consumed,
				       .error = watch->pipe.error };

	switch (result) {
	case STDIN_PIPE_KEYED:
		record.known = true;
		record.id = watch->input->id;
		break;
	case STDIN_PIPE_IGNORED:
		record.known = true;
		break;
	case STDIN_PIPE_PART_READ:
		stdin_usage_note(watch->cache, watch->key,
				 (struct stdin_usage){ .kind = STDIN_READS_PART });
		break;
	case STDIN_PIPE_UNKEYED:
		break;
	}
	return record;
}

/* Whether the command used a file. Without a copy there is no telling, so it did. */
static bool was_file_used(const struct input_watch *watch, const struct watched_end *end)
{
	if (watch->copy < 0 || settle_copy(watch->copy, watch->input))
		return true;
	for (size_t i = 0; i < STREAM_COUNT; i++)
		if (size_matters(watch->input, watch->key, end->printed[i]))
			return true;
	return false;
}

static struct input_record settle_file(const struct input_watch *watch,
				       const struct watched_end *end)
{
	const struct input *input = watch->input;

	if (!was_file_used(watch, end))
		return (struct input_record){ .known = true, .id = input_id_without(USE_UNREAD) };

	off_t now = lseek(input->fd, 0, SEEK_CUR);
	struct input_record record = { .known = now >= (off_t)input->start,
				       .id = input->id,
				       .consumed = (uint64_t)now - input->start };

	/* A command that did not move the offset may have used what lies before it. */
	if (watch->key && input_is_partly_read(input) && !record.consumed)
		record.known = input_sum_positioned(input, &record.id);
	return record;
}

struct input_record input_watch_finish(struct input_watch *watch, const struct watched_end *end)
{
	struct input_record record = { .known = true, .id = watch->input->id };

	if (watch->pipe.input)
		record = settle_stream(watch, end);
	else if (watch->input->kind == INPUT_FILE)
		record = settle_file(watch, end);
	record.took = watch->pipe.ended ? watch->pipe.ended - end->started : end->duration;
	record.read_terminal = keyboard_was_read(&watch->keyboard);
	return record;
}
