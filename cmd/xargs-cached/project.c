#include "project.h"

#include "base/buf.h"
#include "base/dir.h"
#include "base/io.h"
#include "base/mem.h"
#include "base/path.h"
#include "base/setting.h"
#include "store/lock.h"
#include "store/note.h"
#include "store/trim.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

static bool open_in_cache(struct tool_folder *folder, struct cache *cache, const char *name)
{
	int tools = cache_make_folder(cache, FOLDER_TOOLS);

	if (tools >= 0 && cache_make_dir(cache, tools, name))
		folder->hold = io_open(tools, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW);
	bool held = folder->hold >= 0 && lock_file(folder->hold, LOCK_SH, SECOND) &&
		    futimens(folder->hold, NULL) == 0;
	char *path = held ? side_files_tool_path(cache, name) : NULL;

	folder->path = path ? realpath(path, NULL) : NULL;
	if (folder->path)
		folder->size = side_files_tree_size(folder->path);
	else
		io_close(&folder->hold);
	free(path);
	return folder->path != NULL;
}

bool tool_folder_open(struct tool_folder *folder, struct cache *cache, const char *project,
		      const char *tool)
{
	struct buf subject = { 0 };

	*folder = (struct tool_folder){ .hold = -1 };
	wire_put_string(&subject, project);
	wire_put_string(&subject, tool);
	struct gts_hex name = gts_sum_hex(note_id("tool", buf_span(&subject)));

	buf_free(&subject);
	if (open_in_cache(folder, cache, name.text))
		return true;
	folder->path = path_join(setting_text("TMPDIR") ? setting_text("TMPDIR") : "/tmp",
				 "xargs-cached.XXXXXX");
	if (mkdtemp(folder->path))
		return true;
	free(folder->path);
	folder->path = NULL;
	return false;
}

void tool_folder_close(struct tool_folder *folder, struct cache *cache)
{
	if (folder->path && folder->hold >= 0) {
		uint64_t size = side_files_tree_size(folder->path);

		cache->grown += size - SMALLER(size, folder->size);
		io_close(&folder->hold);
	} else if (folder->path) {
		walk_remove(folder->path);
	}
	free(folder->path);
}
