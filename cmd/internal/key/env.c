#include "key/env.h"

#include "store/pairs.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char *const always[] = { "LANG", "LANGUAGE", "LC_*", "TZ", NULL };

static const char *const for_terminals[] = {
	"TERM", "COLORTERM", "NO_COLOR", "CLICOLOR*", "FORCE_COLOR", "*_COLORS", "COLUMNS", NULL,
};

/* What differs from one shell or make to the next. Keep run-cached(1) in step with this. */
static const char *const volatile_names[] = {
	"_",
	"OLDPWD",
	"PWD",
	"SHLVL",
	"MAKEFLAGS",
	"MFLAGS",
	"MAKELEVEL",
	"MAKEOVERRIDES",
	"MAKE_TERM*",
	"GTS_CACHE_*",
	"SSH_*",
	"TMUX*",
	"STY",
	"WINDOW",
	"WINDOWID",
	"TERM_SESSION_ID",
	"GPG_TTY",
	"XDG_SESSION_*",
	"DBUS_SESSION_BUS_ADDRESS",
	"INVOCATION_ID",
	"JOURNAL_STREAM",
	NULL,
};

static bool any_matches(const char *const *globs, const char *name)
{
	for (; globs && *globs; globs++)
		if ((**globs == *name || strchr("*?[\\", **globs)) && fnmatch(*globs, name, 0) == 0)
			return true;
	return false;
}

static bool is_covered(const struct key_spec *spec, const char *name)
{
	return any_matches(always, name) ||
	       any_matches((const char *const *)spec->env.items, name) ||
	       (spec->tty && any_matches(for_terminals, name)) ||
	       (spec->trace && !any_matches(volatile_names, name));
}

void env_describe(struct buf *state, const struct place *place, const char *name)
{
	const char *value = getenv(name);
	struct buf text = { 0 };

	wire_put_string(&text, name);
	place_mask_root(place, value ? value : "", &text);
	struct sha_hex digest = sha256_hex(sha256_of(buf_span(&text)));

	buf_add_span(state, value ? span_from(digest.text, 32) : span_of("unset"));
	buf_free(&text);
}

void env_add_pairs(struct buf *pairs, const struct key_spec *spec, const struct place *place)
{
	struct strvec names = { 0 };
	struct buf name = { 0 }, state = { 0 };

	for (char **variable = environ; variable && *variable; variable++) {
		buf_resize(&name, 0);
		buf_add(&name, *variable, strcspn(*variable, "="));
		if (is_covered(spec, name.data))
			strvec_add(&names, name.data);
	}
	for (size_t i = 0; i < spec->env.len; i++)
		if (!strpbrk(spec->env.items[i], "*?["))
			strvec_add(&names, spec->env.items[i]);
	strvec_sort(&names);
	for (size_t i = 0; i < names.len; i++) {
		buf_resize(&state, 0);
		env_describe(&state, place, names.items[i]);
		pairs_put(pairs, "env:", span_of(names.items[i]), buf_span(&state));
	}
	buf_free(&state);
	strvec_free(&names);
	buf_free(&name);
}
