#include "run/refresh.h"

#include "cache/trim.h"
#include "run/build.h"
#include "run/turn.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* In the background, a file needs an offset of its own, and an ignored pipe is not ours to hold. */
static bool make_input_private(struct run *run)
{
	struct input *input = &run->input;
	char self[32];

	if (input->kind == INPUT_STREAM && !input->whole && run->verdict != VERDICT_OPEN)
		input_dismiss(input, run->use);
	if (input->kind != INPUT_FILE)
		return true;
	snprintf(self, sizeof self, "/proc/self/fd/%d", input->fd);
	int own = io_open(AT_FDCWD, self, O_RDONLY);
	bool ok = own >= 0 && lseek(own, (off_t)input->start, SEEK_SET) >= 0 &&
		  dup2(own, input->fd) >= 0;

	io_close(&own);
	return ok && (input->whole || input_sum_file(input, run->cache));
}

/* A caller before us may have refreshed the entry since we read it. */
static bool still_stale(struct run *run)
{
	struct entry entry;
	bool stale = entry_read(run->cache, run->id.key, &entry) != ENTRY_OURS ||
		     entry.record.time == run->entry.record.time;

	entry_free(&entry);
	return stale;
}

void refresh(struct run *run)
{
	struct run_options quiet = *run->options;
	bool warming = run->verdict == VERDICT_OPEN;
	bool needs_input = run->input.kind == INPUT_FILE ||
			   (warming && run->input.kind == INPUT_STREAM && !run->input.whole);
	int keep[FOLDER_COUNT + 2] = { run->spool.fd, needs_input ? run->input.fd : -1 };

	memcpy(keep + 2, run->cache->folders, sizeof run->cache->folders);
	if (!child_detach(true, keep, COUNT(keep)))
		return;
	quiet.output = NULL;
	run->unattended = true;
	run->options = &quiet;
	run->fds[STREAM_OUT] = STDOUT_FILENO;
	run->fds[STREAM_ERR] = STDERR_FILENO;
	if (make_input_private(run) && build_may_store(run) &&
	    lock_try(&run->lock, run->cache, turn_key(run)) == LOCK_HELD &&
	    (warming || still_stale(run)) && run_rekey(run))
		build_execute(run, true);
	lock_release(&run->lock);
	trim_keep_cap(run->cache);
	_exit(0);
}
