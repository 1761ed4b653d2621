#include "trace/judge/scripts.h"

#include "deps/machine.h"
#include "known/shell.h"

#include <string.h>

#define LARGEST_SCRIPT (8 * MIB)

static void note_volatility(struct model *model, enum script_volatility volatility)
{
	switch (volatility) {
	case SCRIPT_REPEATABLE:
		break;
	case SCRIPT_USES_RANDOM_VARIABLE:
		model_volatile(model, "uses", "$RANDOM");
		break;
	case SCRIPT_READS_CLOCK:
		model_volatile(model, "reads", "the clock");
		break;
	}
}

static void scan_shell(struct model *model, unsigned traits, struct span code)
{
	struct findings *findings = &model->findings;
	const struct script_needs script =
		script_scan_shell(code, traits & HAS_RANDOM_VARIABLE, &findings->variables);

	note_volatility(model, script.volatility);
	if (script.uses_times)
		findings->shell_uses_times = true;
	if (script.uses_start_time)
		model_doubt(model, DOUBT_CLOCK, "uses", "$SECONDS");
	if (script.uses_limits)
		findings->shell_uses_limits = true;
	if (script.is_libtool)
		findings->runs_libtool = true;
	if (script.names_libtool_dir)
		findings->names_libtool_dir = true;
	if (script.uses_any_variable)
		findings->traits |= USES_ANY_VARIABLE;
	if (script.shows_variables)
		findings->traits |= SHOWS_VARIABLES;
	if (script.uses_credentials)
		model_fact(model, FACT_CREDENTIALS);
	if (script.uses_host)
		model_fact(model, FACT_HOST);
	strvec_sort(&findings->variables);
	buf_add_span(&findings->texts, code);
	buf_add_char(&findings->texts, '\n');
}

static enum script_language language_of(unsigned traits)
{
	if (traits & IS_PYTHON)
		return LANGUAGE_PYTHON;
	if (traits & IS_PERL)
		return LANGUAGE_PERL;
	return LANGUAGE_OTHER;
}

static void scan_runtime(struct model *model, unsigned traits, struct span code)
{
	const struct script_needs script = script_scan_runtime(code, language_of(traits));

	if (script.uses_start_time)
		model_doubt(model, DOUBT_CLOCK, "uses", "the time at which Perl started");
	if (script.uses_times)
		model->findings.script_uses_times = true;
	if (script.lists_directories)
		model->findings.script_lists = true;
}

void scripts_scan(struct model *model, const struct behaviour *behaviour, struct span code)
{
	if (behaviour->kind == KIND_SHELL)
		scan_shell(model, behaviour->traits, code);
	else
		scan_runtime(model, behaviour->traits, code);
}

/* Read a regular file, unless it is large or has a NUL near its start. */
static bool read_text(const char *path, struct buf *text)
{
	struct file file = { .path = (char *)path };

	file_examine(&file, false);
	if (file.type != FILE_REGULAR || !io_read_file(path, text, LARGEST_SCRIPT))
		return false;
	return strnlen(text->data, KIB) == SMALLER(text->len, KIB);
}

void scripts_scan_file(struct model *model, const struct behaviour *behaviour, const char *path)
{
	struct buf text = { 0 };

	if (read_text(path, &text))
		scripts_scan(model, behaviour, buf_span(&text));
	buf_free(&text);
}

void scripts_unseen(struct model *model)
{
	struct findings *findings = &model->findings;

	findings->shell_uses_times = findings->shell_uses_limits = true;
	findings->traits |= SHOWS_VARIABLES;
	model_fact(model, FACT_CREDENTIALS);
}
