#include "known/paths.h"

#include "base/dir.h"
#include "base/mem.h"
#include "base/path.h"
#include "base/setting.h"
#include "base/strvec.h"
#include "known/programs.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* By the XDG specification anything there may be deleted at any time, whoever wrote it. */
static const struct tool_cache of_anyone = { .owners = NULL };
/* Any installed package may have a folder in node_modules/.cache. */
static const struct tool_cache of_packages = { .owners = "*" };
static const struct tool_cache of_importer = { .owners = PYTHONS,
					       .is_of_runtime = true,
					       .holds_bytecode = true };
static const struct tool_cache of_pytest = { .owners = PYTESTS };
/* Each session gets a new folder, and looks at the old ones only to clear them away. */
static const struct tool_cache of_pytest_sessions = { .owners = PYTESTS, .is_checked = true };
static const struct tool_cache of_hypothesis = { .owners = "hypothesis" };
static const struct tool_cache of_mypy = { .owners = "mypy dmypy" };
static const struct tool_cache of_ruff = { .owners = "ruff" };
static const struct tool_cache of_eslint = { .owners = "eslint eslint.js" };
static const struct tool_cache of_stylelint = { .owners = "stylelint stylelint.*js" };
static const struct tool_cache of_npm = { .owners = "npm npm-cli.js npx npx-cli.js" };
/* Loaders that run within Node keep what they have translated. */
static const struct tool_cache of_node = { .owners = NODES, .is_of_runtime = true };
/* Node checks compiled code against its source. */
static const struct tool_cache of_node_itself = { .owners = NODES,
						  .is_of_runtime = true,
						  .is_checked = true };
/* Each launcher of a JVM has a name of its own. */
static const struct tool_cache of_java = { .owners = "j* kotlin* scala*" };
static const struct tool_cache of_go = {
	.owners = "go gofmt compile asm link cgo vet buildid pack cover covdata test2json"
};
static const struct tool_cache of_cargo = { .owners = "cargo cargo-* rustc rustdoc clippy-driver" };
/* It has the compiler write into its folder. */
static const struct tool_cache of_ccache = { .owners = "ccache as " C_COMPILERS };

/* Each is the variable, if it is set, or else the path below HOME; and then what follows it. */
static const struct {
	const struct tool_cache *cache;
	const char *variable, *below_home, *rest;
} places[] = {
	{ .cache = &of_anyone, .variable = "XDG_CACHE_HOME", .below_home = ".cache", .rest = "" },
	{ .cache = &of_go, .variable = "GOCACHE", .rest = "" },
	{ .cache = &of_importer, .variable = "PYTHONPYCACHEPREFIX", .rest = "" },
	{ .cache = &of_mypy, .variable = "MYPY_CACHE_DIR", .rest = "" },
	{ .cache = &of_ccache, .variable = "CCACHE_DIR", .below_home = ".ccache", .rest = "" },
	{ .cache = &of_npm, .variable = "npm_config_cache", .below_home = ".npm", .rest = "" },
	{ .cache = &of_go,
	  .variable = "XDG_CONFIG_HOME",
	  .below_home = ".config",
	  .rest = "go/telemetry" },
	{ .cache = &of_cargo,
	  .variable = "CARGO_HOME",
	  .below_home = ".cargo",
	  .rest = ".package-cache" },
	{ .cache = &of_cargo,
	  .variable = "CARGO_HOME",
	  .below_home = ".cargo",
	  .rest = ".package-cache-mutate" },
	{ .cache = &of_cargo,
	  .variable = "CARGO_HOME",
	  .below_home = ".cargo",
	  .rest = ".global-cache" },
	{ .cache = &of_cargo,
	  .variable = "CARGO_HOME",
	  .below_home = ".cargo",
	  .rest = ".global-cache-journal" },
	{ .cache = &of_cargo,
	  .variable = "CARGO_HOME",
	  .below_home = ".cargo",
	  .rest = "registry/CACHEDIR.TAG" },
};

struct named_cache {
	const char *globs;
	const struct tool_cache *cache;
};

/* By their names, in any directory. */
static const struct named_cache anywhere[] = {
	{ .globs = "__pycache__", .cache = &of_importer },
	{ .globs = ".pytest_cache", .cache = &of_pytest },
	{ .globs = ".hypothesis", .cache = &of_hypothesis },
	{ .globs = ".mypy_cache", .cache = &of_mypy },
	{ .globs = ".ruff_cache", .cache = &of_ruff },
	{ .globs = ".eslintcache", .cache = &of_eslint },
	{ .globs = ".stylelintcache", .cache = &of_stylelint },
	{ .globs = NULL },
};

/* By the ends of their paths. */
static const struct named_cache in_project[] = {
	{ .globs = "*/node_modules/.cache", .cache = &of_packages },
	{ .globs = "*/debug/incremental */release/incremental */.rustc_info.json",
	  .cache = &of_cargo },
	{ .globs = NULL },
};

/* By their names, in TMPDIR. */
static const struct named_cache in_tmp[] = {
	{ .globs = "pytest-of-*", .cache = &of_pytest_sessions },
	{ .globs = "node-compile-cache", .cache = &of_node_itself },
	{ .globs = "v8-compile-cache* tsx-* jest jest_*", .cache = &of_node },
	{ .globs = "hsperfdata_*", .cache = &of_java },
	{ .globs = NULL },
};

static const struct tool_cache *find_named(const struct named_cache *row, const char *text)
{
	while (row->globs && !words_match(row->globs, text))
		row++;
	return row->cache;
}

static char *resolved(const char *path)
{
	char *nearest = dir_nearest(path), *real = realpath(nearest, NULL);
	char *whole = path_join(real ? real : nearest, path_within(nearest, path));

	free(real);
	free(nearest);
	return whole;
}

void paths_find_tool_caches(struct tool_cache_places *found)
{
	char *home = setting_text("HOME") ? realpath(setting_text("HOME"), NULL) : NULL;

	for (size_t i = 0; i < COUNT(places); i++) {
		const char *value = setting_text(places[i].variable);
		char *clean;

		if (value && *value == '/')
			clean = path_clean(value);
		else if (home && places[i].below_home)
			clean = path_join(home, places[i].below_home);
		else
			continue;

		char *start = resolved(clean);

		*VEC_ADD(found) =
			(struct tool_cache_place){ .path = path_join(start, places[i].rest),
						   .cache = places[i].cache };
		free(start);
		free(clean);
	}
	free(home);
}

void paths_free_tool_caches(struct tool_cache_places *found)
{
	for (size_t i = 0; i < found->len; i++)
		free(found->items[i].path);
	free(found->items);
	*found = (struct tool_cache_places){ 0 };
}

const struct tool_cache *paths_tool_cache(const char *path, const struct tool_cache *of_parent,
					  const struct tool_cache_places *found, const char *tmp)
{
	const char *name = path_base(path), *ours = setting_text("GTS_CACHE_DIR");
	const struct tool_cache *cache = NULL;

	/* What a cached command within this one replays is no tool's private matter. */
	if (strcmp(name, "gts-cache") == 0 || (ours && strcmp(path, ours) == 0))
		return NULL;
	if (of_parent)
		return of_parent;
	for (size_t i = 0; i < found->len; i++)
		if (strcmp(found->items[i].path, path) == 0)
			return found->items[i].cache;
	/* The first letter is tested only to spare most paths the globs. */
	if (strchr("._", *name))
		cache = find_named(anywhere, name);
	if (!cache && strchr(".i", *name))
		cache = find_named(in_project, path);
	if (!cache && tmp && path_within(tmp, path) == name)
		cache = find_named(in_tmp, name);
	return cache;
}

bool paths_looks_made_up(const char *name)
{
	size_t run = 0, longest = 0;
	bool unusual = span_starts(span_of(name), "tmp");

	for (; *name; name++) {
		run = isalnum((uint8_t)*name) || *name == '_' ? run + 1 : 0;
		longest = LARGER(longest, run);
		if (isdigit((uint8_t)*name) || (run > 1 && isupper((uint8_t)*name)))
			unusual = true;
	}
	return unusual && longest >= 6;
}

bool paths_is_tool_cache_name(const char *name)
{
	return find_named(anywhere, name) != NULL;
}

bool paths_is_system(const char *path)
{
	return words_match("/usr/bin* /usr/sbin* /usr/lib* /usr/include* /usr/share* "
			   "/usr/local/lib* /usr/local/bin* /lib* /bin/* /sbin/* "
			   "/etc/ld.so.* /etc/passwd /etc/group /etc/nsswitch.conf /etc/localtime "
			   "/etc/locale.alias",
			   path);
}

/* The type bits of the mode of dir/name, or 0 if it is missing. */
static mode_t type_of(const char *dir, const char *name)
{
	char *path = path_join(dir, name);
	struct stat st;
	const mode_t type = stat(path, &st) == 0 ? st.st_mode & S_IFMT : 0;

	free(path);
	return type;
}

char *paths_find_project(const char *dir)
{
	char *top = mem_string(dir), *at = mem_string(dir);

	for (;;) {
		const mode_t git = type_of(at, ".git");

		if (git) {
			free(top);
			top = mem_string(at);
		}
		/* A submodule has a file of that name, and is a part of the tree above it. */
		if (git == S_IFDIR || strcmp(at, "/") == 0)
			break;

		char *parent = path_parent(at);

		free(at);
		at = parent;
	}
	free(at);
	return top;
}

/* Whether a path lies in a virtual environment or one of conda, within the project. */
static bool is_in_environment(const char *project, const char *path)
{
	const char *rest = path_within(project, path);
	/* An environment that was made at the very top has only its usual folders. */
	const char *slash = words_match("bin/* lib/python*", rest) ? rest - 1 : strchr(rest, '/');

	for (; slash; slash = strchr(slash + 1, '/')) {
		char *dir = mem_substring(path, (size_t)(slash - path) + 1);
		const bool found = type_of(dir, "pyvenv.cfg") || type_of(dir, "conda-meta");

		free(dir);
		if (found)
			return true;
	}
	return false;
}

/* A project as wide as / or HOME holds the places where software is installed for all projects. */
static bool is_installed_for_all(const char *project, const char *path)
{
	if (strcmp(project, "/") == 0 && words_match("/opt/* /nix/* /gnu/* /snap/*", path))
		return true;
	if (strcmp(project, "/") == 0 || folder_is_system_prefix(project)) {
		if (paths_is_system(path))
			return true;
		if (words_match("/usr/local/*", path) && !words_match("/usr/local/src/*", path))
			return true;
	}

	char *home = setting_text("HOME") ? realpath(setting_text("HOME"), NULL) : NULL;
	const char *rest = home && path_within(project, home) ? path_within(home, path) : NULL;

	free(home);
	/* As in ~/.local, ~/.rustup and ~/.nvm. */
	return rest && words_match(".*/* go/bin/*", rest);
}

bool paths_is_own(const char *project, const char *path)
{
	const char *rest = path_within(project, path);

	if (!rest)
		return false;
	if (strstr(rest, "node_modules/") || strstr(rest, "site-packages/"))
		return false;
	return !is_installed_for_all(project, path) && !is_in_environment(project, path);
}

const char *const folders_of_checkouts[] = {
	"/home/",          /* users on Linux */
	"/Users/",         /* users on macOS */
	"/builds/",        /* GitLab's runners */
	"/workspace/",     /* containers for builds */
	"/usr/src/",       /* the system's sources */
	"/usr/local/src/", /* the administrator's sources */
	NULL,
};

bool folder_is_system_top(const char *name)
{
	return words_match("bin sbin lib* usr etc dev proc sys", name);
}

bool folder_is_system_prefix(const char *path)
{
	return words_match("/usr /usr/local", path);
}

bool paths_is_library_name(const char *name)
{
	return strstr(name, ".so") != NULL;
}

bool paths_is_time_zone(const char *path)
{
	return strcmp(path, "/etc/localtime") == 0 || strstr(path, "/zoneinfo/");
}

const char *paths_chosen_by(const char *path)
{
	return strstr(path, "terminfo/") ? "TERM" : NULL;
}

enum device_kind paths_device_kind(const char *path)
{
	if (words_match("/dev/random /dev/urandom", path))
		return DEVICE_RANDOM;
	if (words_match("/dev/tty /dev/pts/[0-9]*", path))
		return DEVICE_TERMINAL;
	if (words_match("/dev/null /dev/zero /dev/full /dev/ptmx /dev/pts/ptmx", path))
		return DEVICE_HARMLESS;
	return DEVICE_UNKNOWN;
}

bool paths_is_controlling_terminal(const char *path)
{
	return strcmp(path, "/dev/tty") == 0;
}

bool paths_is_pseudo_terminal(const char *path)
{
	return span_starts(span_of(path), "/dev/pts/");
}

bool paths_is_startup_fact(const char *path)
{
	return words_match("/proc/filesystems /proc/mounts /sys/fs/selinux* "
			   "/proc/sys/kernel/ngroups_max /proc/sys/crypto/* "
			   "/sys/devices/system/cpu/online /sys/devices/system/cpu/possible",
			   path);
}

bool paths_is_sizing_fact(const char *path)
{
	return words_match(
		"/proc/cpuinfo /proc/meminfo /proc/stat /proc/cgroups /proc/net/if_inet6 "
		"/proc/version* /proc/sys/vm/* /proc/sys/net/core/somaxconn "
		"/proc/sys/kernel/osrelease /proc/sys/kernel/cap_last_cap "
		"/proc/sys/kernel/pid_max /sys/devices/system/cpu* "
		"/sys/devices/system/node* /sys/fs/cgroup* /sys/kernel/mm/*",
		path);
}

bool paths_is_routine_own_state(const char *name)
{
	return words_match("maps mounts mountinfo fd attr", name);
}

/* libselinux does so in any program, the C library for shared memory, and fontconfig for fonts. */
bool paths_is_probed_for_type(const char *path)
{
	return words_match(
		"*selinux /proc* /sys/* /dev/shm* */fonts */fonts/* */.fonts* */fontconfig/*",
		path);
}

#ifdef __linux__
#include <linux/magic.h>

/* The local ones that name no block device. Any that is not known is taken to have a server. */
static const uint32_t local_types[] = {
	TMPFS_MAGIC,
	RAMFS_MAGIC,
	OVERLAYFS_SUPER_MAGIC,
	BTRFS_SUPER_MAGIC,
	0x2fc12fc1 /* ZFS */,
	0xca451a4e /* bcachefs */,
	0x24051905 /* UBIFS */,
	0xe0f5e1e2 /* EROFS */,
	ECRYPTFS_SUPER_MAGIC,
	PROC_SUPER_MAGIC,
	SYSFS_MAGIC,
};

bool paths_is_local_file_system(uint32_t type)
{
	for (size_t i = 0; i < COUNT(local_types); i++)
		if (type == local_types[i])
			return true;
	return false;
}
#endif
