#include "base/cli.h"

#include "base/clock.h"
#include "base/diag.h"
#include "base/io.h"
#include "base/mem.h"
#include "base/setting.h"

#include <assert.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const struct cli *running;
static bool wants_help, wants_version;

void cli_add(struct cli *cli, const struct opt *opts, size_t count)
{
	assert(cli->len + count <= COUNT(cli->opts));
	memcpy(cli->opts + cli->len, opts, count * sizeof *opts);
	cli->len += count;
}

bool cli_refuse(struct cli *cli, const char *format, ...)
{
	struct buf message = { 0 };
	va_list args;

	va_start(args, format);
	buf_vformat(&message, format, args);
	va_end(args);
	diag("%s", buf_string(&message));
	buf_free(&message);
	cli->status = cli->trouble;
	return false;
}

static bool parse_count(const char *text, unsigned *count)
{
	size_t len = strspn(text, "0123456789");

	if (!len || len > 9 || text[len])
		return false;
	*count = (unsigned)strtoul(text, NULL, 10);
	return true;
}

static bool set_value(struct cli *cli, const struct opt *opt, const char *value)
{
	const char *wanted = NULL;

	if (!value)
		return cli_refuse(cli, "--%s: missing %s", opt->name, opt->value);
	char *path = opt->is_path ? user_path(value) : NULL;

	if (path) {
		strvec_adopt(&cli->paths, path);
		value = path;
	}
	if (opt->text)
		*opt->text = value;
	else if (opt->list)
		strvec_add(opt->list, value);
	else if (opt->size && !units_parse_size(value, opt->size))
		wanted = "a size, such as 500M";
	else if (opt->duration && !units_parse_duration(value, opt->duration))
		wanted = "a duration, such as 90s or 1h30m";
	else if (opt->count && !parse_count(value, opt->count))
		wanted = "a number";
	return !wanted || cli_refuse(cli, "--%s: '%s' is not %s", opt->name, value, wanted);
}

static const char *next_argument(struct cli *cli)
{
	return *cli->operands ? *cli->operands++ : NULL;
}

static const struct opt *find_long(const struct cli *cli, struct span name)
{
	for (size_t i = 0; i < cli->len; i++)
		if (span_equal(name, span_of(cli->opts[i].name)))
			return &cli->opts[i];
	return NULL;
}

static bool parse_long(struct cli *cli, const char *word)
{
	struct span name = { .data = word, .len = strcspn(word, "=") };
	const char *attached = word[name.len] ? word + name.len + 1 : NULL;
	const struct opt *opt = find_long(cli, name);

	if (!opt)
		return cli_refuse(cli, "--%.*s: unknown option (try --help)", (int)name.len, word);
	if (!opt->flag)
		return set_value(cli, opt, attached ? attached : next_argument(cli));
	*opt->flag = true;
	return !attached || cli_refuse(cli, "--%s: takes no value", opt->name);
}

static bool parse_letters(struct cli *cli, const char *letters)
{
	/* Taken as letters, -force would write to a file called "rce". */
	if (find_long(cli, span_of(letters)))
		return cli_refuse(cli, "-%s: a long option needs two dashes", letters);
	for (; *letters; letters++) {
		const struct opt *opt = cli->opts, *end = cli->opts + cli->len;

		while (opt < end && opt->letter != *letters)
			opt++;
		if (opt == end)
			return cli_refuse(cli, "-%c: unknown option (try --help)", *letters);
		if (!opt->flag)
			return set_value(cli, opt, letters[1] ? letters + 1 : next_argument(cli));
		*opt->flag = true;
	}
	return true;
}

static void print_help(const struct cli *cli)
{
	printf("usage: %s %s\n%s\n", cli->name, cli->usage, cli->about);
	if (cli->more_help)
		cli->more_help();
	for (const struct opt *opt = cli->opts; opt < cli->opts + cli->len; opt++) {
		if (opt->heading || opt == cli->opts)
			printf("\n%s:\n", opt->heading ? opt->heading : "Options");
		int width = opt->letter ? printf("  -%c, ", opt->letter) : printf("      ");

		width += printf("--%s %s", opt->name, opt->value ? opt->value : "");
		printf("%*s%s\n", LARGER(28 - width, 2), "", opt->help);
	}
	puts("\nExamples:");
	for (const char *at = cli->examples; *at; at = strchr(at, '\n') + 1)
		printf("  %.*s\n", (int)strcspn(at, "\n"), at);
	printf("\nSee %s(1).\n", cli->name);
}

bool cli_parse_more(struct cli *cli, char **args)
{
	cli->operands = args;
	while (*cli->operands && (*cli->operands)[0] == '-' && (*cli->operands)[1]) {
		const char *word = *cli->operands++;

		if (strcmp(word, "--") == 0)
			break;
		if (!(word[1] == '-' ? parse_long(cli, word + 2) : parse_letters(cli, word + 1)))
			return false;
	}
	if (wants_help)
		print_help(cli);
	else if (wants_version)
		printf("%s %s\n", cli->name, GTS_VERSION);
	return !wants_help && !wants_version;
}

/* The only exit in the library, with the status that the command chose. */
static void out_of_memory(void)
{
	io_write(STDERR_FILENO, span_of(running->name));
	io_write(STDERR_FILENO, span_of(": out of memory\n"));
	_exit(running->trouble);
}

bool cli_parse(struct cli *cli, char **argv)
{
	const struct opt opts[] = {
		{ .letter = 'h',
		  .name = "help",
		  .help = "print this help",
		  .heading = "Help",
		  .flag = &wants_help },
		{ .name = "version", .help = "print the version", .flag = &wants_version },
	};

	running = cli;
	diag_set_program(cli->name);
	mem_on_failure(out_of_memory);
	cli_add(cli, opts, COUNT(opts));
	if (!io_guard_standard())
		return cli_refuse(cli, "/dev/null: %s", strerror(errno));
	return cli_parse_more(cli, argv + (*argv != NULL));
}

bool cli_no_operands(struct cli *cli)
{
	return !*cli->operands ||
	       cli_refuse(cli, "%s: unexpected operand (try --help)", *cli->operands);
}

void cli_print(struct buf *line)
{
	buf_add_char(line, '\n');
	fwrite(line->data, 1, line->len, stdout);
	buf_resize(line, 0);
}

int cli_finish(struct cli *cli)
{
	strvec_free(&cli->paths);
	errno = EIO;
	if (fflush(stdout) == 0 && !ferror(stdout))
		return cli->status;
	diag_errno("standard output");
	return cli->trouble;
}
