#include "store/cache.h"

#include "base/clock.h"
#include "base/diag.h"
#include "base/dir.h"
#include "base/io.h"
#include "base/mem.h"
#include "base/quote.h"
#include "base/setting.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define CACHE_TAG "CACHEDIR.TAG"

struct opt cache_dir_option(const char **dir)
{
	return (struct opt){ .name = "cache-dir",
			     .value = "DIR",
			     .help = "use the cache in DIR",
			     .text = dir,
			     .is_path = true };
}

const char *cache_folder_name(enum cache_folder folder)
{
	static const char *const names[FOLDER_COUNT] = {
		".", "objects", "tmp", "locks", "memo", "hints", "stats", "tools",
	};

	return names[folder];
}

static char *locate(const char *dir)
{
	char *path = dir ? mem_string(dir) : setting_path("GTS_CACHE_DIR");

	if (!path && gts_cache_locate(&path) == GTS_FAILED)
		mem_failed();
	return path;
}

static bool size_setting(const char *name, uint64_t *size, struct buf *why)
{
	const char *text = setting_text(name);

	if (!text || units_parse_size(text, size))
		return true;
	return buf_fail(why, "%s: '%s' is not a size, such as 500M", name, text);
}

bool cache_configure(struct cache *cache, const char *dir, struct buf *why)
{
	*cache = CACHE_NONE;
	cache->path = locate(dir);
	cache->use = CACHE_READ;
	cache->shared = setting_flag("GTS_CACHE_SHARED");
	cache->compress = setting_flag("GTS_CACHE_COMPRESS");
	cache->max_size = 5ULL << 30;
	cache->max_entry = 4ULL << 30;
	if (dir && !*dir)
		return buf_fail(why, "--cache-dir: the name is empty");
	if (!size_setting("GTS_CACHE_MAX_SIZE", &cache->max_size, why))
		return false;
	if (!cache->max_size)
		cache->max_size = INT64_MAX;
	return size_setting("GTS_CACHE_MAX_ENTRY", &cache->max_entry, why);
}

bool cache_open(struct cache *cache, enum cache_use use, struct buf *why)
{
	static const unsigned flags[] = {
		[CACHE_INSPECT] = GTS_ANY_OWNER, [CACHE_READ] = GTS_READ_ONLY, [CACHE_WRITE] = 0
	};

	if (!cache->path)
		return buf_fail(why, "%s", gts_strerror(GTS_NO_DIRECTORY));

	/* We decide for ourselves what counts as a use, and tell the user of damage. */
	enum gts_result result =
		gts_cache_open(cache->path, flags[use] | GTS_PASSIVE, &cache->directory);

	if (result != GTS_OK) {
		cache->use = CACHE_READ;
		return buf_fail(why, "%s: %s", cache->path, gts_strerror(result));
	}
	cache->use = use;
	return true;
}

bool cache_start(struct cache *cache, const char *dir, enum cache_use use)
{
	struct buf why = { 0 };
	bool ok = cache_configure(cache, dir, &why) && cache_open(cache, use, &why);

	if (!ok)
		diag("%s", buf_string(&why));
	buf_free(&why);
	return ok;
}

void cache_close(struct cache *cache)
{
	for (size_t i = FOLDER_TOP + 1; i < COUNT(cache->folders); i++)
		io_close(&cache->folders[i]);
	gts_cache_close(cache->directory);
	free(cache->path);
	*cache = CACHE_NONE;
}

int cache_folder(struct cache *cache, enum cache_folder folder)
{
	int *top = &cache->folders[FOLDER_TOP], *fd = &cache->folders[folder];

	if (!cache->directory) {
		errno = EACCES;
		return -1;
	}
	if ((*top = gts_cache_fd(cache->directory, false)) < 0)
		return -1;
	if (*fd < 0)
		*fd = io_open(*top, cache_folder_name(folder), O_RDONLY | O_DIRECTORY | O_NOFOLLOW);
	return *fd;
}

bool cache_make_dir(const struct cache *cache, int folder, const char *name)
{
	if (mkdirat(folder, name, 0700) != 0)
		return errno == EEXIST;
	return !cache->shared || fchmodat(folder, name, S_ISGID | 0770, 0) == 0;
}

bool cache_owns(const char *name)
{
	for (enum cache_folder folder = FOLDER_OBJECTS; folder < FOLDER_COUNT; folder++)
		if (strcmp(name, cache_folder_name(folder)) == 0)
			return true;
	return strcmp(name, CACHE_TAG) == 0 || hex_is(name, KEY_DIGITS);
}

static bool needs_tag(int top)
{
	struct dir_list list = { 0 };
	bool needs = faccessat(top, CACHE_TAG, F_OK, 0) != 0 && dir_list(&list, top, ".", 0);

	for (size_t i = 0; needs && i < list.len; i++)
		needs = cache_owns(list.items[i].name);
	dir_list_free(&list);
	return needs;
}

/* Backups skip a tagged directory, so one that holds anything else, such as HOME, gets no tag. */
static void tag(struct cache *cache)
{
	int top = cache->folders[FOLDER_TOP];
	int fd = needs_tag(top) ? io_open(top, CACHE_TAG, O_WRONLY | O_CREAT | O_EXCL) : -1;

	if (fd >= 0 &&
	    io_write(fd, span_of("Signature: 8a477f597d28d172789f06886806bc55\n"
				 "# Everything here can be made again; see gts-cache(7).\n")))
		fchmod(fd, 0644);
	io_close(&fd);
}

int cache_make_folder(struct cache *cache, enum cache_folder folder)
{
	if (cache->use != CACHE_WRITE) {
		errno = EROFS;
		return -1;
	}
	if (cache_folder(cache, folder) >= 0 || errno != ENOENT)
		return cache->folders[folder];
	if (gts_cache_fd(cache->directory, true) < 0 || cache_folder(cache, FOLDER_TOP) < 0)
		return -1;
	if (!cache_make_dir(cache, cache->folders[FOLDER_TOP], cache_folder_name(folder)))
		return -1;
	tag(cache);
	return cache_folder(cache, folder);
}

uint64_t cache_entry_limit(const struct cache *cache)
{
	return SMALLER(cache->max_entry, cache->max_size);
}

static mode_t file_mode(const struct cache *cache)
{
	return cache->shared ? 0660 : 0600;
}

int cache_open_file(struct cache *cache, enum cache_folder folder, const char *name)
{
	const int flags = O_RDONLY | O_NOFOLLOW | O_NONBLOCK;
	int dir = cache_folder(cache, folder);

	if (dir < 0)
		return -1;
#ifdef O_NOATIME
	int fd = io_open(dir, name, flags | O_NOATIME);

	if (fd >= 0 || errno != EPERM)
		return fd;
#endif
	return io_open(dir, name, flags);
}

int cache_make_file(struct cache *cache, enum cache_folder folder, const char *name)
{
	const int flags = O_RDWR | O_NOFOLLOW | O_NONBLOCK;
	int dir = cache_make_folder(cache, folder);

	if (dir < 0)
		return -1;

	int fd = io_open(dir, name, flags);

	if (fd >= 0 || errno != ENOENT)
		return fd;
	fd = io_open(dir, name, flags | O_CREAT);
	if (fd >= 0)
		fchmod(fd, file_mode(cache));
	return fd;
}

bool cache_begin_file(struct cache *cache, struct gts_atomic *pending)
{
	int tmp = cache_make_folder(cache, FOLDER_TMP);

	*pending = GTS_ATOMIC_NONE;
	return tmp >= 0 && gts_atomic_open(pending, tmp, 0600);
}

bool cache_write(struct cache *cache, enum cache_folder folder, const char *name, struct span head,
		 struct span body)
{
	struct gts_atomic pending;
	bool ok = cache_begin_file(cache, &pending) && cache_make_folder(cache, folder) >= 0 &&
		  io_write(pending.fd, head) && io_write(pending.fd, body) &&
		  gts_atomic_commit(&pending, file_mode(cache), cache->folders[folder], name);

	gts_atomic_discard(&pending);
	if (ok)
		cache->grown += head.len + body.len;
	return ok;
}

void cache_touch(struct cache *cache, enum cache_folder folder, const char *name)
{
	const struct timespec times[] = { { .tv_nsec = UTIME_NOW }, { .tv_nsec = UTIME_OMIT } };

	if (cache->use == CACHE_WRITE)
		utimensat(cache_folder(cache, folder), name, times, AT_SYMLINK_NOFOLLOW);
}

bool cache_remove(struct cache *cache, enum cache_folder folder, const char *name)
{
	if (cache->use == CACHE_READ)
		return false;

	int dir = cache_folder(cache, folder);

	if (dir < 0)
		return false;
	return unlinkat(dir, name, 0) == 0 || errno == ENOENT;
}
