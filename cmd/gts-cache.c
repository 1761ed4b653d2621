/* gts-cache: run gts-cache-NAME, or list the names. */
#include "base/dir.h"
#include "base/io.h"
#include "base/mem.h"
#include "base/program.h"
#include "base/quote.h"
#include "run/child.h"
#include "store/cache.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define PREFIX "gts-cache-"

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

static void list_commands(void)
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
		quote_display(&line, span_of(names.items[i]));
		cli_print(&line);
	}
	strvec_free(&names);
	buf_free(&line);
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
	} else {
		cli_refuse(cli, "%s: no such command (gts-cache alone lists them)", name);
	}
	free(program);
	buf_free(&full);
}

int main(int argc, char **argv)
{
	struct cli cli = { .name = "gts-cache",
			   .usage = "[options] [NAME [ARG...]]",
			   .trouble = STATUS_TROUBLE };
	const char *dir = NULL;
	const struct opt opt = cache_dir_option(&dir);

	(void)argc;
	cli_add(&cli, &opt, 1);
	if (!cli_parse(&cli, argv))
		return cli_finish(&cli);
	if (dir && (!*dir || setenv("GTS_CACHE_DIR", dir, 1) != 0))
		cli_refuse(&cli, "--cache-dir: the name is empty");
	else if (*cli.operands)
		run_command(&cli);
	else
		list_commands();
	return cli_finish(&cli);
}
