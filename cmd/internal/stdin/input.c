/* Opening, classifying and summing the primary input. */
#include "stdin/stdin.h"

#include "base/child.h"
#include "base/pipe.h"
#include "base/setting.h"
#include "deps/files.h"
#include "deps/stamp.h"
#include "known/make.h"
#include "store/note.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

struct summer {
	struct sink sink;
	struct input *input;
};

static bool is_null(const struct stat *st)
{
	struct stat null;

	if (!S_ISCHR(st->st_mode))
		return false;
	if (stat("/dev/null", &null) != 0)
		return false;
	return st->st_rdev == null.st_rdev;
}

static bool is_stream(int fd, const struct stat *st)
{
	int type = 0;
	socklen_t len = sizeof type;

	if (S_ISFIFO(st->st_mode))
		return true;
	if (!S_ISSOCK(st->st_mode))
		return false;
	if (getsockopt(fd, SOL_SOCKET, SO_TYPE, &type, &len) != 0)
		return false;
	return type == SOCK_STREAM;
}

static enum input_kind classify(const struct input *input, const struct stat *st)
{
	if (S_ISREG(st->st_mode))
		return INPUT_FILE;
	if (is_null(st))
		return INPUT_NONE;
	if (input->must_read || is_stream(input->fd, st))
		return INPUT_STREAM;
	return isatty(input->fd) ? INPUT_NONE : INPUT_OTHER;
}

static void add(struct input *input, struct span bytes)
{
	gts_hasher_add(input->sum, bytes.data, bytes.len);
	xxh_add(&input->hash, bytes);
	input->size += bytes.len;
}

/* Finish the sums, unless that has been done. */
static void end(struct input *input)
{
	if (input->whole)
		return;
	input->whole = true;
	input->id =
		(struct input_id){ .sum = sum_finish(input->sum), .hash = xxh_end(&input->hash) };
	/* A parallel make gives its own input to one job, and an empty pipe to the others. */
	if (!input->size && input->kind == INPUT_STREAM && make_is_parallel())
		input->id.use = USE_NONE;
}

/* How a run without input is keyed. A parallel make gives its terminal to a job by chance. */
static enum input_use use_without_input(const struct input *input, const struct key_spec *spec)
{
	if (!input->keeps_terminal || spec->policy.keeps_input)
		return USE_NONE;
	return make_is_parallel() ? USE_NONE : USE_TERMINAL;
}

bool input_open(struct input *input, const struct key_spec *spec, struct buf *why)
{
	bool named = spec->input && strcmp(spec->input, "-") != 0;
	bool served;
	struct stat st;

	*input = (struct input){ .fd = STDIN_FILENO, .must_read = spec->input || spec->read_stdin };
	input->sum = gts_hasher_new();
	xxh_begin(&input->hash);
	if (named)
		input->fd = io_open(AT_FDCWD, spec->input, O_RDONLY);
	if (input->fd < 0 || !netfs_stat(input->fd, NULL, 0, &st, &served))
		return buf_fail(why, "%s: %s", named ? spec->input : "standard input",
				strerror(errno));
	if (named && S_ISDIR(st.st_mode))
		return buf_fail(why, "%s: %s", spec->input, strerror(EISDIR));
	input->kind =
		spec->no_input || spec->policy.keeps_input ? INPUT_NONE : classify(input, &st);
	input->stamp = stamp_of(&st);
	input->settled = !served && stamp_is_settled(&st, clock_now());
	if (input->kind == INPUT_FILE) {
		off_t start = lseek(input->fd, 0, SEEK_CUR);

		if (start < 0)
			input->kind = INPUT_OTHER;
		else
			input->start = (uint64_t)start;
	}
	if (input->kind == INPUT_NONE) {
		input->keeps_terminal = !spec->no_input && isatty(input->fd);
		input_dismiss(input, use_without_input(input, spec));
	}
	return true;
}

void input_dismiss(struct input *input, enum input_use use)
{
	end(input);
	input->kind = INPUT_NONE;
	input->id = input_id_without(use);
}

void input_close(struct input *input)
{
	end(input);
	if (input->fd != STDIN_FILENO)
		io_close(&input->fd);
}

static bool add_piece(struct sink *sink, struct span bytes)
{
	add(((struct summer *)sink)->input, bytes);
	return true;
}

/* Take the sums of a file from the memo, if that was written for the same stamp. */
static bool recall(struct input *input, struct cache *cache, struct xxh stamp)
{
	struct input_id id = { .use = USE_READ };
	struct buf text = { 0 };

	note_read(cache, FOLDER_MEMO, memo_id("input", &input->stamp), &text);
	struct wire in = { .rest = buf_span(&text) };
	bool same = span_equal(wire_take(&in, sizeof stamp.bytes), SUM_SPAN(stamp));

	wire_copy(&in, id.hash.bytes, sizeof id.hash.bytes);
	wire_copy(&in, id.sum.bytes, sizeof id.sum.bytes);
	buf_free(&text);
	if (!same || !wire_done(&in))
		return false;
	end(input);
	input->id = id;
	input->size = input->stamp.size;
	return true;
}

/* Keep the sums of a file in the memo, under its stamp. */
static void remember(const struct input *input, struct cache *cache, struct xxh stamp)
{
	struct buf text = { 0 };

	buf_add_span(&text, SUM_SPAN(stamp));
	buf_add_span(&text, SUM_SPAN(input->id.hash));
	buf_add_span(&text, SUM_SPAN(input->id.sum));
	note_write(cache, FOLDER_MEMO, memo_id("input", &input->stamp), buf_span(&text));
	buf_free(&text);
}

bool input_sum_file(struct input *input, struct cache *cache)
{
	struct summer summer = { .sink = { .take = add_piece }, .input = input };
	struct xxh stamp = stamp_id(&input->stamp);
	bool worth_memo = cache && !input->start && input->settled && input->stamp.size > 16 * KIB;

	if (worth_memo && recall(input, cache, stamp))
		return true;
	if (!io_stream(input->fd, input->start, &summer.sink))
		return false;
	end(input);
	if (worth_memo && input->size == input->stamp.size)
		remember(input, cache, stamp);
	return true;
}

bool input_reopen(struct input *input, struct cache *cache)
{
	char self[32];

	snprintf(self, sizeof self, "/proc/self/fd/%d", input->fd);

	int own = io_open(AT_FDCWD, self, O_RDONLY);

	if (own < 0)
		return false;

	bool replaced = lseek(own, (off_t)input->start, SEEK_SET) >= 0 && dup2(own, input->fd) >= 0;

	io_close(&own);
	if (!replaced)
		return false;
	return input->whole || input_sum_file(input, cache);
}

void input_skip(const struct input *input, uint64_t consumed)
{
	if (input->kind == INPUT_FILE && consumed)
		lseek(input->fd, (off_t)(input->start + consumed), SEEK_SET);
}

int input_child_fd(const struct input *input, const struct key_spec *spec, bool verbatim)
{
	if (input->kind != INPUT_NONE)
		return input->fd;
	if (input->keeps_terminal || spec->policy.keeps_input)
		return input->fd;
	if (verbatim && !spec->no_input)
		return input->fd;
	return CHILD_NULL;
}

bool input_is_untouched(const struct input *input)
{
	if (input->whole)
		return false;
	if (input->must_read)
		return false;
	return !input->size;
}

bool input_is_partly_read(const struct input *input)
{
	if (input->kind != INPUT_FILE)
		return false;
	if (!input->start)
		return false;
	return !input->must_read;
}

bool input_sum_positioned(const struct input *input, struct input_id *id)
{
	struct buf offset = { 0 };
	struct xxh_sink hasher;

	xxh_sink_begin(&hasher);
	wire_put_u64(&offset, input->start);
	xxh_add(&hasher.state, buf_span(&offset));
	buf_free(&offset);

	bool ok = io_stream(input->fd, 0, &hasher.sink);

	*id = (struct input_id){ .use = USE_POSITIONED,
				 .sum = input->id.sum,
				 .hash = xxh_end(&hasher.state) };
	return ok;
}

bool input_unchanged(const struct input *input)
{
	struct xxh_sink hasher;
	struct stat st;
	bool served;

	if (!netfs_stat(input->fd, NULL, 0, &st, &served))
		return false;
	struct stamp now = stamp_of(&st);

	xxh_sink_begin(&hasher);
	if (!stamp_equal(&input->stamp, &now))
		return false;
	if (input->settled)
		return true;
	if (!io_stream(input->fd, input->start, &hasher.sink))
		return false;
	return xxh_equal(xxh_end(&hasher.state), input->id.hash);
}

ssize_t input_read(struct input *input, char *data, size_t len)
{
	ssize_t got = input->whole ? 0 : io_read(input->fd, data, len);

	if (got > 0)
		add(input, span_from(data, (size_t)got));
	else if (got == 0)
		end(input);
	return got;
}

bool input_is_by_chance(const struct input *input)
{
	if (input->must_read || !make_is_parallel())
		return false;
	if (input->whole && input->id.use == USE_NONE)
		return false;

	struct buf path = { 0 };
	struct stat st;

	buf_format(&path, "/proc/%d/fd/0", (int)make_nearest());
	bool same = stat(path.data, &st) == 0 && (uint64_t)st.st_dev == input->stamp.device &&
		    st.st_ino == input->stamp.inode;

	buf_free(&path);
	if (!same)
		return false;
	if (input->size)
		return false;
	return !pipe_pending(input->fd);
}

bool input_is_withheld_by_chance(const struct input *input)
{
	if (!input->whole)
		return false;
	if (input->id.use != USE_NONE)
		return false;
	return make_is_parallel();
}

struct input_id input_id_so_far(const struct input *input)
{
	return input->whole ? input->id : input_id_without(USE_IGNORED);
}
