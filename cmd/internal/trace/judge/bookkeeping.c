#include "trace/judge/bookkeeping.h"

#include "base/dir.h"
#include "base/mem.h"
#include "base/path.h"
#include "base/setting.h"
#include "base/strvec.h"
#include "deps/dependency.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

/* Each is the variable, if it is set, or else the path below HOME; and then what follows it. */
static const struct {
	const char *variable, *below_home, *rest;
} places[] = {
	{ .variable = "XDG_CACHE_HOME", .below_home = ".cache", .rest = "" },
	{ .variable = "GOCACHE", .rest = "" },
	{ .variable = "PYTHONPYCACHEPREFIX", .rest = "" },
	{ .variable = "MYPY_CACHE_DIR", .rest = "" },
	{ .variable = "CCACHE_DIR", .below_home = ".ccache", .rest = "" },
	{ .variable = "npm_config_cache", .below_home = ".npm", .rest = "" },
	{ .variable = "XDG_CONFIG_HOME", .below_home = ".config", .rest = "go/telemetry" },
	{ .variable = "CARGO_HOME", .below_home = ".cargo", .rest = ".package-cache" },
	{ .variable = "CARGO_HOME", .below_home = ".cargo", .rest = ".package-cache-mutate" },
	{ .variable = "CARGO_HOME", .below_home = ".cargo", .rest = ".global-cache" },
	{ .variable = "CARGO_HOME", .below_home = ".cargo", .rest = ".global-cache-journal" },
	{ .variable = "CARGO_HOME", .below_home = ".cargo", .rest = "registry/CACHEDIR.TAG" },
};

static const char in_project[] =
	"*/node_modules/.cache */debug/incremental */release/incremental */.rustc_info.json";
static const char in_tmp[] =
	"pytest-of-* node-compile-cache v8-compile-cache* hsperfdata_* tsx-* jest jest_*";

static char *resolved(const char *path)
{
	char *nearest = dir_nearest(path), *real = realpath(nearest, NULL);
	char *whole = path_join(real ? real : nearest, path_within(nearest, path));

	free(real);
	free(nearest);
	return whole;
}

void bookkeeping_find_caches(struct strvec *found)
{
	char *home = setting_text("HOME") ? realpath(setting_text("HOME"), NULL) : NULL;

	for (size_t i = 0; i < COUNT(places); i++) {
		const char *value = setting_text(places[i].variable);
		char *clean = value && *value == '/'         ? path_clean(value)
			      : home && places[i].below_home ? path_join(home, places[i].below_home)
							     : NULL;
		char *start = clean ? resolved(clean) : NULL;

		if (start)
			strvec_adopt(found, path_join(start, places[i].rest));
		free(start);
		free(clean);
	}
	free(home);
}

bool bookkeeping_covers(const char *path, bool parent_is_covered, const struct strvec *found,
			const char *tmp)
{
	const char *name = path_base(path), *ours = setting_text("GTS_CACHE_DIR");

	/* What a cached command within this one replays is no tool's private matter. */
	if (strcmp(name, "gts-cache") == 0 || (ours && strcmp(path, ours) == 0))
		return false;
	return parent_is_covered ||
	       ((*name == '.' || *name == '_') && listing_is_tool_cache(name)) ||
	       strvec_has(found, path) ||
	       ((*name == '.' || *name == 'i') && words_match(in_project, path)) ||
	       (tmp && path_within(tmp, path) == name && words_match(in_tmp, name));
}

bool bookkeeping_is_checked(const char *path)
{
	return strstr(path, "/node-compile-cache/") != NULL;
}

bool bookkeeping_looks_made_up(const char *name)
{
	size_t run = 0, longest = 0;
	bool unusual = span_starts(span_of(name), "tmp");

	for (; *name; name++) {
		run = isalnum((uint8_t)*name) || *name == '_' ? run + 1 : 0;
		longest = LARGER(longest, run);
		unusual |= isdigit((uint8_t)*name) || (run > 1 && isupper((uint8_t)*name));
	}
	return unusual && longest >= 6;
}
