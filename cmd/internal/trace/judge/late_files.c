#include "trace/judge/late_files.h"

#include "base/mem.h"
#include "base/signals.h"

#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

/* How long a busy machine may take to tell us of a signal. */
#define SIGNAL_DELAY (SECOND / 10)

/* Files of threads that have long ended are not late. */
enum { MOST_OPENS = 64 };

static void forget_thread(struct last_opens *opens, pid_t thread)
{
	size_t kept = 0;

	for (size_t i = opens->len >= MOST_OPENS; i < opens->len; i++) {
		opens->items[i].is_last_of_all = false;
		if (opens->items[i].thread != thread)
			opens->items[kept++] = opens->items[i];
	}
	opens->len = kept;
}

/* What a trap opens after the signal is meant. A call that was merely started again is not. */
void late_files_note(struct last_opens *opens, const struct model *model, pid_t thread,
		     bool restarted)
{
	if (!signals_caught())
		forget_thread(opens, thread);
	if (!model->latest.opened || (signals_caught() && !restarted))
		return;
	*VEC_ADD(opens) = (struct last_open){ .thread = thread,
					      .node = model->latest.opened,
					      .time = clock_now(),
					      .truncates = model->latest.truncates,
					      .is_last_of_all = true };
}

/* Not every C library has statx(). File times advance in ticks of up to 10 ms. */
static bool is_born_since(const char *path, nanos time)
{
	enum { WANT_BIRTH = 0x800 };
	struct {
		uint32_t known;
		char before[76];
		int64_t seconds;
		uint32_t nanoseconds;
		char after[164];
	} status;

	if (syscall(SYS_statx, AT_FDCWD, path, AT_SYMLINK_NOFOLLOW, WANT_BIRTH, &status) != 0 ||
	    !(status.known & WANT_BIRTH))
		return false;
	return status.seconds * SECOND + status.nanoseconds > time - 10 * MILLISECOND;
}

static bool is_late(const struct last_open *open, nanos signalled)
{
	const struct file *before = &open->node->before;
	struct file now = { .path = before->path, .no_follow = true };

	file_examine(&now, false);
	if (now.type != FILE_REGULAR || now.linked || !open->node->written)
		return false;
	if (!now.stamp.size)
		return before->type == FILE_MISSING || before->stamp.size > 0;

	/* It may have had a moment to write, if the signal reached it only by way of us. */
	return open->is_last_of_all && open->time > signalled - SIGNAL_DELAY &&
	       (open->truncates || is_born_since(now.path, open->time));
}

void late_files_remove(const struct last_opens *opens, nanos signalled)
{
	for (size_t i = 0; i < opens->len; i++)
		if (is_late(&opens->items[i], signalled))
			unlink(opens->items[i].node->before.path);
}
