/* gts-cache: run gts-cache-NAME, or list the names. */
#include "base/child.h"
#include "base/dir.h"
#include "base/io.h"
#include "base/mem.h"
#include "base/program.h"
#include "base/quote.h"
#include "base/strvec.h"
#include "base/terminal.h"
#include "store/cache.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define PREFIX "gts-cache-"

static const struct {
	const char *name, *about;
} known[] = {
	{ .name = "list", .about = "list the entries" },
	{ .name = "path", .about = "print the cache directory, or the files of entries" },
	{ .name = "purge", .about = "delete everything, or what is named" },
	{ .name = "remote", .about = "move entries to and from a shared cache" },
	{ .name = "show", .about = "print entries in full" },
	{ .name = "stats", .about = "print the hit rate, the size and the time saved" },
	{ .name = "verify", .about = "check every sum" },
};

/* What other tools call these things. */
static const struct {
	const char *words, *meant;
} synonyms[] = {
	{ .words = "size du info status", .meant = "stats" },
	{ .words = "trim prune gc cleanup", .meant = "purge --max-size SIZE" },
	{ .words = "clear clean rm remove delete", .meant = "purge" },
	{ .words = "ls", .meant = "list" },
	{ .words = "check fsck", .meant = "verify" },
	{ .words = "dir", .meant = "path" },
};

/* How many letters must be changed, added or dropped to make one word of the other. */
static size_t slips_between(const char *a, const char *b)
{
	size_t len = strlen(b), *row = mem_array(len + 1, sizeof *row);

	for (size_t j = 0; j <= len; j++)
		row[j] = j;
	for (; *a; a++) {
		size_t diagonal = row[0]++;

		for (size_t j = 1; j <= len; j++) {
			size_t changed = diagonal + (*a != b[j - 1]);

			diagonal = row[j];
			row[j] = SMALLER(changed, SMALLER(row[j], row[j - 1]) + 1);
		}
	}

	size_t slips = row[len];

	free(row);
	return slips;
}

static const char *suggestion(const char *name)
{
	for (size_t i = 0; i < COUNT(synonyms); i++)
		if (words_match(synonyms[i].words, name))
			return synonyms[i].meant;
	for (size_t slips = 1; slips <= 2; slips++)
		for (size_t i = 0; i < COUNT(known); i++)
			if (slips_between(name, known[i].name) <= slips)
				return known[i].name;
	return NULL;
}

static void add_names_in(const char *dir, struct strvec *names)
{
	int fd = dir_open(AT_FDCWD, *dir ? dir : ".", 0);
	struct dir_list list = { 0 };

	dir_list(&list, fd, ".", 0);
	for (size_t i = 0; i < list.len; i++) {
		const char *name = list.items[i].name;

		if (span_starts(span_of(name), PREFIX) && name[strlen(PREFIX)] &&
		    list.items[i].type != FILE_DIRECTORY && faccessat(fd, name, X_OK, 0) == 0)
			strvec_add(names, name + strlen(PREFIX));
	}
	dir_list_free(&list);
	io_close(&fd);
}

static void list_commands(bool described)
{
	struct strvec names = { 0 };
	struct buf line = { 0 };
	char *dir = program_home();

	if (dir)
		add_names_in(dir, &names);
	free(dir);
	for (const char *at = getenv("PATH"); at;
	     at = strchr(at, ':') ? strchr(at, ':') + 1 : NULL) {
		dir = mem_substring(at, strcspn(at, ":"));
		add_names_in(dir, &names);
		free(dir);
	}
	strvec_sort(&names);
	for (size_t i = 0; i < names.len; i++) {
		buf_add_string(&line, described ? "  " : "");
		quote_display(&line, span_of(names.items[i]));
		for (size_t j = 0; described && j < COUNT(known); j++)
			if (strcmp(known[j].name, names.items[i]) == 0)
				buf_format(&line, "%*s%s", (int)(10 - line.len), "",
					   known[j].about);
		cli_print(&line);
	}
	strvec_free(&names);
	buf_free(&line);
}

static void describe_commands(void)
{
	puts("\nCommands:");
	list_commands(true);
}

/* Returns only on failure. */
static void run_command(struct cli *cli)
{
	const char *name = cli->operands[0];
	struct buf full = { 0 };

	buf_format(&full, PREFIX "%s", name);
	char *program = strchr(name, '/') ? NULL : program_sibling(full.data);

	if (program) {
		cli->operands[0] = full.data;
		child_exec(
			&(struct child){ .program = program,
					 .argv = cli->operands,
					 .fds = { STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO } });
		cli_refuse(cli, "%s: %s", program, strerror(errno));
	} else if (strcmp(name, "remote") == 0) {
		cli_refuse(cli, "remote: not installed (it is built only with libcurl)");
	} else if (suggestion(name)) {
		cli_refuse(cli, "%s: no such command; try gts-cache %s", name, suggestion(name));
	} else {
		cli_refuse(cli, "%s: no such command (gts-cache alone lists them)", name);
	}
	free(program);
	buf_free(&full);
}

/* "help NAME" is "NAME --help", unless the user has a command called help. */
static bool take_help(struct cli *cli, char *words[3])
{
	char *own = *cli->operands && strcmp(*cli->operands, "help") == 0
			    ? program_sibling(PREFIX "help")
			    : NULL;
	bool is_help =
		*cli->operands ? strcmp(*cli->operands, "help") == 0 && !own : columns_wanted();

	free(own);
	if (!is_help)
		return true;
	if (!*cli->operands || !cli->operands[1])
		return cli_parse_more(cli, words + 1);
	words[0] = cli->operands[1];
	cli->operands = words;
	return true;
}

int main(int argc, char **argv)
{
	struct cli cli = {
		.name = "gts-cache",
		.usage = "[options] [NAME [ARG...]]",
		.about = "Look after the cache of run-cached, build-cached and xargs-cached.",
		.examples = "gts-cache stats\n"
			    "gts-cache help purge\n",
		.trouble = STATUS_TROUBLE
	};
	char help[] = "--help", *words[3] = { NULL, help, NULL };
	const char *dir = NULL;
	const struct opt opt = cache_dir_option(&dir);

	(void)argc;
	cli_add(&cli, &opt, 1);
	cli.more_help = describe_commands;
	if (!cli_parse(&cli, argv) || !take_help(&cli, words))
		return cli_finish(&cli);
	if (dir && (!*dir || setenv("GTS_CACHE_DIR", dir, 1) != 0))
		cli_refuse(&cli, "--cache-dir: the name is empty");
	else if (*cli.operands)
		run_command(&cli);
	else
		list_commands(false);
	return cli_finish(&cli);
}
