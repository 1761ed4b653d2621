#include "key/spec.h"

#include "base/diag.h"
#include "base/mem.h"
#include "base/quote.h"
#include "base/setting.h"
#include "known/shell.h"

#include <fnmatch.h>
#include <string.h>
#include <unistd.h>

void key_input_options(struct cli *cli, struct key_spec *spec)
{
	const struct opt opts[] = {
		{ .letter = 'i',
		  .name = "input",
		  .value = "FILE",
		  .help = "give the command FILE as its input",
		  .heading = "Standard input",
		  .text = &spec->input,
		  .is_path = true },
		{ .letter = 'n',
		  .name = "no-input",
		  .help = "give the command /dev/null",
		  .flag = &spec->no_input },
		{ .name = "stdin",
		  .help = "read all of standard input first",
		  .flag = &spec->read_stdin },
	};

	cli_add(cli, opts, COUNT(opts));
}

static void declaring_options(struct cli *cli, struct key_spec *spec)
{
	const struct opt opts[] = {
		{ .letter = 'c',
		  .name = "script",
		  .value = "SCRIPT",
		  .help = "the command is sh -c SCRIPT",
		  .heading = "What the result depends on",
		  .text = &spec->script },
		{ .letter = 'd',
		  .name = "depends",
		  .value = "PATH",
		  .help = "key on a file, a tree or a glob",
		  .list = &spec->depends,
		  .is_path = true },
		{ .name = "depends-from",
		  .value = "FILE",
		  .help = "key on the paths listed in FILE",
		  .list = &spec->depends_from,
		  .is_path = true },
		{ .name = "exclude",
		  .value = "GLOB",
		  .help = "leave paths out of trees and globs",
		  .list = &spec->excludes,
		  .is_path = true },
		{ .name = "modtime",
		  .value = "PATH",
		  .help = "key on size and mtime alone",
		  .list = &spec->modtimes,
		  .is_path = true },
		{ .name = "depfile",
		  .value = "FILE",
		  .help = "the command lists its inputs in FILE",
		  .text = &spec->depfile,
		  .is_path = true },
		{ .letter = 'p',
		  .name = "produces",
		  .value = "PATH",
		  .help = "the command makes PATH",
		  .list = &spec->produces,
		  .is_path = true },
		{ .letter = 'e',
		  .name = "env",
		  .value = "NAME",
		  .help = "key on a variable, or a glob of names",
		  .list = &spec->env },
		{ .letter = 'k',
		  .name = "key",
		  .value = "NAME=VALUE",
		  .help = "key on any other pair",
		  .list = &spec->pairs },
	};

	cli_add(cli, opts, COUNT(opts));
}

static void loosening_options(struct cli *cli, struct key_spec *spec)
{
	const struct opt opts[] = {
		{ .name = "tool-version",
		  .value = "TEXT",
		  .help = "key on TEXT, not on the executable",
		  .heading = "What it does not depend on",
		  .text = &spec->tool_version },
		{ .name = "ignore-env",
		  .value = "GLOB",
		  .help = "with --trace, leave matching variables out",
		  .list = &spec->ignored_env },
		{ .name = "root",
		  .value = "DIR",
		  .help = "key paths relative to DIR",
		  .text = &spec->root,
		  .is_path = true },
		{ .name = "no-cwd",
		  .help = "do not key on the working directory",
		  .flag = &spec->no_cwd },
		{ .name = "no-arg-files",
		  .help = "do not key on files that arguments name",
		  .flag = &spec->no_arg_files },
		{ .name = "ignore-names",
		  .help = "key declared paths by position",
		  .flag = &spec->ignore_names },
	};

	cli_add(cli, opts, COUNT(opts));
}

void key_options(struct cli *cli, struct key_spec *spec)
{
	const struct opt opts[] = {
		{ .name = "tty",
		  .help = "let the command write to a terminal",
		  .flag = &spec->tty },
		{ .name = "trace",
		  .help = "find inputs and outputs by tracing",
		  .flag = &spec->trace },
		{ .name = "try-trace",
		  .help = "complete the declarations by tracing, if it can",
		  .flag = &spec->try_trace },
	};

	declaring_options(cli, spec);
	cli_add(cli, opts, COUNT(opts));
	loosening_options(cli, spec);
}

/* A name that an editor has garbled would be keyed as missing, and so watch nothing. */
static void warn_if_garbled(const char *list, const char *path)
{
	struct buf shown = { 0 };
	bool padded = strchr(" \t", *path) || strchr(" \t", path[strlen(path) - 1]);

	quote_display(&shown, span_of(path));
	if ((padded || strstr(shown.data, "\\x")) && access(path, F_OK) != 0)
		diag_warn("%s: '%s' does not exist, and %s", list, path,
			  padded ? "has a blank at one end" : "is not plain UTF-8");
	buf_free(&shown);
}

static bool read_lists(struct key_spec *spec, struct cli *cli)
{
	struct buf why = { 0 };
	bool ok = true;

	for (size_t i = 0, at = spec->depends.len; ok && i < spec->depends_from.len; i++) {
		ok = list_read(spec->depends_from.items[i], LIST_EITHER, &spec->depends, &why) ||
		     cli_refuse(cli, "--depends-from: %s", buf_string(&why));
		for (; at < spec->depends.len; at++)
			warn_if_garbled(spec->depends_from.items[i], spec->depends.items[at]);
	}
	buf_free(&why);
	return ok;
}

static void warn_of_braces(const struct strvec *depends)
{
	for (size_t i = 0; i < depends->len; i++)
		if (fnmatch("*{*,*}*", depends->items[i], 0) == 0 &&
		    access(depends->items[i], F_OK) != 0)
			diag_warn("--depends: %s: braces are not expanded; repeat the option",
				  depends->items[i]);
}

static bool none_empty(struct cli *cli, const char *option, const struct strvec *values)
{
	for (size_t i = 0; i < values->len; i++)
		if (!*values->items[i])
			return cli_refuse(cli, "--%s: the name is empty", option);
	return true;
}

static bool values_are_valid(const struct key_spec *spec, struct cli *cli)
{
	for (size_t i = 0; i < spec->pairs.len; i++)
		if (*spec->pairs.items[i] == '=' || !strchr(spec->pairs.items[i], '='))
			return cli_refuse(cli, "--key: '%s' is not NAME=VALUE",
					  spec->pairs.items[i]);
	for (size_t i = 0; i < spec->env.len; i++)
		if (strchr(spec->env.items[i], '='))
			return cli_refuse(cli,
					  "--env: takes a name alone; for NAME=VALUE use --key");
	for (size_t i = 0; i < spec->ignored_env.len; i++)
		if (strchr(spec->ignored_env.items[i], '='))
			return cli_refuse(cli,
					  "--ignore-env: takes a name or a glob, with no value");
	if (spec->depfile && !*spec->depfile)
		return cli_refuse(cli, "--depfile: the name is empty");
	if (!none_empty(cli, "depends", &spec->depends))
		return false;
	if (!none_empty(cli, "env", &spec->env))
		return false;
	if (!none_empty(cli, "ignore-env", &spec->ignored_env))
		return false;
	if (!none_empty(cli, "exclude", &spec->excludes))
		return false;
	if (!none_empty(cli, "modtime", &spec->modtimes))
		return false;
	return none_empty(cli, "produces", &spec->produces);
}

static bool options_agree(const struct key_spec *spec, struct cli *cli)
{
	if ((spec->input != NULL) + spec->no_input + spec->read_stdin > 1)
		return cli_refuse(cli, "--input, --no-input, --stdin: give only one");
	if (spec->trace && (spec->no_cwd || spec->ignore_names))
		return cli_refuse(cli, "--trace: keys on names and places, so it excludes %s",
				  spec->no_cwd ? "--no-cwd (try --root)" : "--ignore-names");
	return true;
}

static void add_ignored_by_setting(struct strvec *globs)
{
	static const char separators[] = " \t\n,:";
	const char *at = setting_text("GTS_CACHE_IGNORE_ENV");

	for (size_t len; at && (len = strcspn(at += strspn(at, separators), separators)); at += len)
		strvec_adopt(globs, mem_substring(at, len));
	strvec_sort(globs);
}

bool key_spec_finish(struct key_spec *spec, struct cli *cli)
{
	if (spec->script) {
		strvec_add(&spec->argv, DEFAULT_SHELL);
		strvec_add(&spec->argv, "-c");
		strvec_add(&spec->argv, spec->script);
	}
	strvec_add_all(&spec->argv, cli->operands);
	/* --try-trace gives way to --trace, and to the options that tracing excludes. */
	if (spec->trace || spec->no_cwd || spec->ignore_names)
		spec->try_trace = false;
	if (spec->try_trace)
		spec->trace = true;
	warn_of_braces(&spec->depends);
	add_ignored_by_setting(&spec->ignored_env);
	if (!options_agree(spec, cli))
		return false;
	if (!values_are_valid(spec, cli))
		return false;
	return read_lists(spec, cli);
}

void key_spec_free(struct key_spec *spec)
{
	strvec_free(&spec->argv);
	strvec_free(&spec->depends);
	strvec_free(&spec->depends_from);
	strvec_free(&spec->excludes);
	strvec_free(&spec->modtimes);
	strvec_free(&spec->produces);
	strvec_free(&spec->env);
	strvec_free(&spec->ignored_env);
	strvec_free(&spec->pairs);
}

bool key_spec_discovers(const struct key_spec *spec)
{
	return spec->depfile || spec->trace;
}
