/* Making the command for a batch, or for one file, from the one with placeholders. */
#include "xargs.h"

#include "base/path.h"
#include "base/quote.h"
#include "known/shell.h"

#include <string.h>

static const char *const marks[PLACE_COUNT] = { "{}", "{.}", "{cache}" };
static const char *const variables[PLACE_COUNT] = { "gts_path", "gts_stem", "gts_cache" };

/* The placeholder that text starts with, or PLACE_COUNT. */
static enum placeholder mark_at(const char *text)
{
	enum placeholder which = PLACE_PATH;

	while (which < PLACE_COUNT && strncmp(text, marks[which], strlen(marks[which])) != 0)
		which++;
	return which;
}

bool template_uses(const struct strvec *words, enum placeholder which)
{
	for (size_t i = 0; i < words->len; i++)
		if (strstr(words->items[i], marks[which]))
			return true;
	return false;
}

char *template_fill(const char *word, const struct filling *filling)
{
	struct buf out = { 0 };

	while (*word) {
		enum placeholder which = mark_at(word);
		const char *value = which < PLACE_COUNT ? filling->values[which] : NULL;

		buf_add_span(&out, value ? span_of(value) : span_from(word, 1));
		word += value ? strlen(marks[which]) : 1;
	}
	return buf_take(&out);
}

char *template_safe_path(const char *path)
{
	struct buf out = { 0 };

	/* Editors take +N, compilers take @FILE, and awk takes NAME=VALUE. */
	if (strchr("-+@", *path) || path[strcspn(path, "/=")] == '=')
		buf_add_string(&out, "./");
	buf_add_string(&out, path);
	return buf_take(&out);
}

/* Without a value for {}, it stands for all of the script's arguments. */
static char *fill_script(const char *script, const struct filling *filling)
{
	struct buf out = { 0 }, open = { 0 };

	for (size_t i = 0; i < PLACE_COUNT; i++) {
		if (!filling->values[i] || !strstr(script, marks[i]))
			continue;
		buf_format(&out, "%s=", variables[i]);
		quote_shell(&out, span_of(filling->values[i]));
		buf_add_string(&out, "; ");
	}
	for (size_t len; *script; script += len) {
		/* ${cache} is the script's own variable. */
		enum placeholder which =
			out.len && out.data[out.len - 1] == '$' ? PLACE_COUNT : mark_at(script);

		len = which < PLACE_COUNT ? strlen(marks[which])
					  : shell_follow_quotes(&open, script);
		if (which < PLACE_COUNT)
			shell_add_variable(&out, &open,
					   filling->values[which] ? variables[which] : "@");
		else
			buf_add(&out, script, len);
	}
	buf_free(&open);
	return buf_take(&out);
}

bool template_takes_batches(const struct key_spec *spec)
{
	size_t script = shell_script_position(&spec->argv);

	for (size_t i = 0; i < spec->argv.len; i++) {
		const char *word = spec->argv.items[i];

		if (strstr(word, marks[PLACE_PATH]) &&
		    (!i || (i != script && strcmp(word, marks[PLACE_PATH]) != 0)))
			return false;
	}
	return !template_uses(&spec->argv, PLACE_STEM);
}

/* Whether a script seems to use every file, by a placeholder or as its arguments. */
static bool takes_all_files(const char *script)
{
	if (strstr(script, "{}") || strstr(script, "{.}"))
		return true;
	return shell_uses_all_arguments(script);
}

bool template_script_is_blind(const struct key_spec *spec)
{
	return spec->script && !takes_all_files(spec->script) &&
	       !shell_uses_first_argument(spec->script);
}

bool template_takes_one(const struct key_spec *spec)
{
	size_t at = shell_script_position(&spec->argv);

	return at && shell_uses_first_argument(spec->argv.items[at]) &&
	       !takes_all_files(spec->argv.items[at]);
}

const char *template_tool_name(const struct key_spec *spec)
{
	size_t script = shell_script_position(&spec->argv);

	return script ? spec->argv.items[script] : path_base(spec->argv.items[0]);
}

void template_batch(const struct key_spec *spec, const char *folder, const struct strvec *paths,
		    struct strvec *argv)
{
	const struct filling filling = { .values = { [PLACE_CACHE] = folder } };
	size_t script = shell_script_position(&spec->argv);
	bool placed = false;

	for (size_t i = 0; i < spec->argv.len; i++) {
		const char *word = spec->argv.items[i];
		bool here = i != script && strcmp(word, marks[PLACE_PATH]) == 0;

		/* The first file must not be lost as the shell's $0. */
		if (here && script && i == script + 1)
			strvec_add(argv, DEFAULT_SHELL);
		if (here)
			strvec_add_all(argv, paths->items);
		else
			strvec_adopt(argv, i && i == script ? fill_script(word, &filling)
							    : template_fill(word, &filling));
		placed |= here;
	}
	if (script && script + 1 == spec->argv.len)
		strvec_add(argv, DEFAULT_SHELL);
	if (!placed)
		strvec_add_all(argv, paths->items);
}

void template_single(const struct key_spec *spec, const struct filling *filling, bool append,
		     struct strvec *argv)
{
	size_t script = shell_script_position(&spec->argv);

	for (size_t i = 0; i < spec->argv.len; i++)
		strvec_adopt(argv, i && i == script ? fill_script(spec->argv.items[i], filling)
						    : template_fill(spec->argv.items[i], filling));
	if (!append || template_uses(&spec->argv, PLACE_PATH))
		return;
	if (spec->script && script + 1 == spec->argv.len)
		strvec_add(argv, DEFAULT_SHELL);
	strvec_add(argv, filling->values[PLACE_PATH]);
}
