#include "run/background.h"

#include "base/child.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static bool reopen(struct input *input, struct cache *cache)
{
	char self[32];

	snprintf(self, sizeof self, "/proc/self/fd/%d", input->fd);

	int own = io_open(AT_FDCWD, self, O_RDONLY);
	bool ok = own >= 0 && lseek(own, (off_t)input->start, SEEK_SET) >= 0 &&
		  dup2(own, input->fd) >= 0;

	io_close(&own);
	return ok && (input->whole || input_sum_file(input, cache));
}

bool background_enter(struct cache *cache, struct input *input, const struct spool *spool,
		      bool keep_stream)
{
	bool needs_input = input->kind == INPUT_FILE ||
			   (keep_stream && input->kind == INPUT_STREAM && !input->whole);
	int keep[FOLDER_COUNT + 2] = { spool->fd, needs_input ? input->fd : -1 };

	cache_folder(cache, FOLDER_TOP);
	memcpy(keep + 2, cache->folders, sizeof cache->folders);
	if (!child_detach(true, keep, COUNT(keep)))
		return false;
	if (input->kind == INPUT_FILE && !reopen(input, cache))
		_exit(0);
	return true;
}
