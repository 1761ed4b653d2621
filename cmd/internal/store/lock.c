#include "store/lock.h"

#include "base/buf.h"
#include "base/child.h"
#include "base/diag.h"
#include "base/io.h"
#include "base/pipe.h"

#include <errno.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define PATIENCE (3 * SECOND)

/* What a lock file holds. */
struct heartbeat {
	pid_t holder;
	uint64_t beats, silent_input;
};

/* Sleep a little longer each time. */
static void pause_after(unsigned attempts)
{
	clock_sleep(MILLISECOND / 8 << SMALLER(attempts, 7));
}

bool lock_file(int fd, int operation, nanos patience)
{
	nanos deadline = clock_steady() + patience;

	for (unsigned attempts = 0; flock(fd, operation | LOCK_NB) != 0; attempts++) {
		if (errno != EINTR && (errno != EWOULDBLOCK || clock_steady() >= deadline))
			return false;
		pause_after(attempts);
	}
	return true;
}

void lock_beat(struct lock *lock, uint64_t silent_input)
{
	struct buf heartbeat = { 0 };

	if (lock->fd < 0 || clock_steady() < lock->next_beat)
		return;
	lock->next_beat = clock_steady() + LOCK_BEAT / 2;
	wire_put_u64(&heartbeat, (uint64_t)getpid());
	wire_put_u64(&heartbeat, ++lock->beats);
	wire_put_u64(&heartbeat, silent_input);
	if (lseek(lock->fd, 0, SEEK_SET) == 0)
		io_write(lock->fd, buf_span(&heartbeat));
	buf_free(&heartbeat);
}

static struct heartbeat read_heartbeat(int fd)
{
	char bytes[24] = { 0 };
	struct wire in = { .rest = { .data = bytes, .len = sizeof bytes } };
	struct heartbeat heartbeat;

	io_read_at(fd, bytes, sizeof bytes, 0);
	heartbeat.holder = (pid_t)wire_u64(&in);
	heartbeat.beats = wire_u64(&in);
	heartbeat.silent_input = wire_u64(&in);
	return heartbeat;
}

/* A holder removes the file when it finishes, and leaves it when it dies. */
static enum lock_result attempt(struct lock *lock)
{
	struct stat st;

	if (!lock_file(lock->fd, LOCK_EX, 0))
		return errno == EWOULDBLOCK ? LOCK_BUSY : LOCK_FAILED;
	if (fstat(lock->fd, &st) != 0)
		return LOCK_FAILED;
	if (st.st_nlink == 0)
		return LOCK_RELEASED;
	lock_beat(lock, 0);
	return LOCK_HELD;
}

static enum lock_result open_and_attempt(struct lock *lock, struct cache *cache, struct gts_sum key)
{
	*lock = (struct lock){ .cache = cache, .key = key };
	lock->fd = cache_make_file(cache, FOLDER_LOCKS, gts_sum_hex(key).text);
	return lock->fd < 0 ? LOCK_FAILED : attempt(lock);
}

enum lock_result lock_try(struct lock *lock, struct cache *cache, struct gts_sum key)
{
	enum lock_result result = open_and_attempt(lock, cache, key);

	if (result != LOCK_HELD)
		lock_abandon(lock);
	return result == LOCK_RELEASED ? LOCK_BUSY : result;
}

enum lock_result lock_wait(struct lock *lock, struct cache *cache, struct gts_sum key, int input)
{
	enum lock_result result = open_and_attempt(lock, cache, key);
	nanos deadline = clock_steady() + PATIENCE, notice = clock_steady() + SECOND / 2;
	struct heartbeat last = { 0 };
	struct stat pipe = { 0 };

	fstat(input, &pipe);
	for (unsigned attempts = 0; result == LOCK_BUSY && clock_steady() < deadline; attempts++) {
		struct heartbeat now = read_heartbeat(lock->fd);
		bool is_alive = now.holder != last.holder || now.beats != last.beats;
		bool may_need_us = now.silent_input && now.silent_input != pipe.st_ino;

		/* Never wait for an ancestor, which is waiting for us. */
		if (now.holder != last.holder && process_descends(getpid(), now.holder) != KIN_NO)
			break;
		/* With input that the holder lacks, we are most likely upstream of it. */
		if (may_need_us && pipe_pending(input))
			break;
		if (is_alive && !may_need_us)
			deadline = clock_steady() + PATIENCE;
		last = now;
		if (clock_steady() > notice) {
			if (isatty(STDERR_FILENO))
				diag("waiting for process %d, which is doing the same work",
				     (int)now.holder);
			notice = FOREVER;
		}
		pause_after(attempts);
		result = attempt(lock);
	}
	if (result != LOCK_HELD)
		lock_abandon(lock);
	return result;
}

void lock_abandon(struct lock *lock)
{
	io_close(&lock->fd);
}

void lock_release(struct lock *lock)
{
	if (lock->fd >= 0)
		cache_remove(lock->cache, FOLDER_LOCKS, gts_sum_hex(lock->key).text);
	lock_abandon(lock);
}
