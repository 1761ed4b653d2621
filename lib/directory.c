/* The cache directory: where it is, whether it may be trusted, and making it. */
#include "private.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

const char *gts_strerror(enum gts_result result)
{
	switch (result) {
	case GTS_OK:
		return "success";
	case GTS_ABSENT:
		return errno == EBADMSG ? "the entry is damaged" : "no such entry";
	case GTS_NO_DIRECTORY:
		return "no cache directory: set HOME or GTS_CACHE_DIR";
	case GTS_OTHER_OWNER:
		return "owned by another user (see GTS_CACHE_SHARED)";
	case GTS_WORLD_WRITABLE:
		return "writable by everyone (see GTS_CACHE_SHARED)";
	case GTS_OTHER_PARENT:
		return "would be made in another user's directory";
	default:
		return strerror(errno);
	}
}

/* An empty variable counts as unset. */
static const char *variable(const char *name)
{
	const char *value = getenv(name);

	return value && *value ? value : NULL;
}

static enum gts_result join(const char *start, const char *rest, char **path)
{
	size_t len = strlen(start), size = len + strlen(rest) + 1;

	*path = malloc(size);
	if (*path)
		snprintf(*path, size, "%s%s", start,
			 rest + (*rest == '/' && start[len - 1] == '/'));
	return *path ? GTS_OK : GTS_FAILED;
}

enum gts_result gts_cache_locate(char **directory)
{
	const char *given = variable("GTS_CACHE_DIR"), *xdg = variable("XDG_CACHE_HOME");
	const char *home = variable("HOME");

	*directory = NULL;
	if (given && home && strncmp(given, "~/", 2) == 0 && access(given, F_OK) != 0)
		return join(home, given + 1, directory);
	if (given)
		return join(given, "", directory);
	/* The XDG specification says to ignore a relative path. */
	if (xdg && *xdg == '/')
		return join(xdg, "/gts-cache", directory);
	return home ? join(home, "/.cache/gts-cache", directory) : GTS_NO_DIRECTORY;
}

/* Under sudo with HOME kept, root would make a directory that its user could never use. */
static bool would_intrude(const struct gts_cache *cache)
{
	if (cache->flags & (GTS_ANY_OWNER | GTS_READ_ONLY) || geteuid() != 0)
		return false;

	char *path = strdup(cache->path);
	struct stat st = { .st_uid = 0 };
	bool found = !path;

	for (char *slash; !found && (slash = strrchr(path, '/'));) {
		*slash = '\0';
		found = stat(*path ? path : "/", &st) == 0;
	}
	if (!found)
		stat(".", &st);
	free(path);
	return st.st_uid != 0 && !(st.st_mode & S_IWOTH);
}

/* Whoever can write to the directory decides what its readers get. */
static enum gts_result check_trust(const struct gts_cache *cache)
{
	struct stat st;

	if (cache->flags & GTS_ANY_OWNER)
		return GTS_OK;
	if (fstat(cache->fd, &st) != 0)
		return GTS_FAILED;
	errno = EACCES;
	if (st.st_uid != geteuid())
		return GTS_OTHER_OWNER;
	return st.st_mode & S_IWOTH ? GTS_WORLD_WRITABLE : GTS_OK;
}

static enum gts_result open_directory(struct gts_cache *cache)
{
	do
		cache->fd = open(cache->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	while (cache->fd < 0 && errno == EINTR);
	if (cache->fd < 0)
		return errno == ENOENT ? GTS_ABSENT : GTS_FAILED;

	enum gts_result result = check_trust(cache);

	if (result != GTS_OK)
		close_fd(&cache->fd);
	return result;
}

static bool shared_by_environment(void)
{
	const char *value = variable("GTS_CACHE_SHARED");

	return value && strcmp(value, "0") != 0 && strcmp(value, "false") != 0 &&
	       strcmp(value, "no") != 0;
}

enum gts_result gts_cache_open(const char *directory, unsigned flags, struct gts_cache **cache)
{
	struct gts_cache *made = malloc(sizeof *made);

	*cache = NULL;
	if (!made)
		return GTS_FAILED;
	if (flags & GTS_SHARED || shared_by_environment())
		flags |= GTS_SHARED | GTS_ANY_OWNER;
	*made = (struct gts_cache){ .flags = flags, .fd = -1 };

	enum gts_result result = !directory   ? gts_cache_locate(&made->path)
				 : *directory ? join(directory, "", &made->path)
					      : GTS_NO_DIRECTORY;

	if (result == GTS_OK)
		result = open_directory(made);
	if (result == GTS_ABSENT)
		result = would_intrude(made) ? GTS_OTHER_PARENT : GTS_OK;
	if (result == GTS_OK)
		*cache = made;
	else
		gts_cache_close(made);
	return result;
}

void gts_cache_close(struct gts_cache *cache)
{
	int saved = errno;

	if (cache) {
		close_fd(&cache->fd);
		free(cache->path);
	}
	free(cache);
	errno = saved;
}

static bool make_directory(struct gts_cache *cache)
{
	bool shared = cache->flags & GTS_SHARED;

	for (char *slash = cache->path; (slash = strchr(slash + 1, '/')); *slash = '/') {
		bool is_last = !slash[strspn(slash, "/")];

		*slash = '\0';
		if (!is_last)
			mkdir(cache->path, shared ? 0777 : 0700);
	}
	if (mkdir(cache->path, 0700) != 0)
		return errno == EEXIST;
	return !shared || chmod(cache->path, S_ISGID | 0770) == 0;
}

int gts_cache_fd(struct gts_cache *cache, bool make)
{
	if (make && cache->flags & GTS_READ_ONLY) {
		errno = EROFS;
		return -1;
	}
	/* Another process may have made the directory since we looked. */
	if (cache->fd < 0 && open_directory(cache) == GTS_ABSENT && make && make_directory(cache))
		open_directory(cache);
	return cache->fd;
}
