/*
 * The command line. One table of options drives both the parser and --help:
 *
 *	struct cli cli = { .name = "tool", .usage = "[options] FILE...", .trouble = 2 };
 *	const struct opt opts[] = { { .name = "quiet", .help = "say less", .flag = &quiet } };
 *
 *	cli_add(&cli, opts, COUNT(opts));
 *	if (cli_parse(&cli, argv))
 *		cli.status = work(cli.operands);
 *	return cli_finish(&cli);
 *
 * Options end at the first operand or at "--". Long names are never abbreviated, so that a new
 * option cannot break a script.
 */
#ifndef GTS_BASE_CLI_H
#define GTS_BASE_CLI_H

#include "base/buf.h"
#include "base/clock.h"
#include "base/strvec.h"

/* Exit statuses of the commands that do not pass on another program's. */
enum status {
	STATUS_OK = 0,
	STATUS_NO = 1, /* not found, or damaged */
	STATUS_TROUBLE = 2,
};

struct opt {
	char letter; /* or 0 */
	const char *name;
	const char *value; /* what to call its value; NULL if it takes none */
	const char *help;
	const char *heading; /* in --help, it begins a group of options; or NULL */

	/* Where the value goes. Exactly one is set. */
	bool *flag;
	const char **text;
	struct strvec *list;
	uint64_t *size;
	nanos *duration;
	unsigned *count;

	bool is_path; /* the text or list takes paths, as user_path() understands them */
};

struct cli {
	const char *name;
	const char *usage;
	const char *about;       /* what it is for, in a line */
	const char *examples;    /* lines, each ending with a newline */
	void (*more_help)(void); /* prints what comes before the options, if it is set */
	int trouble;             /* the exit status for usage errors and our own failures */

	struct opt opts[48];
	size_t len;
	char **operands; /* set by cli_parse(); ends with NULL */
	int status;
	struct strvec paths; /* what user_path() made of values */
};

/* Add options. What they point at must outlive the parse. */
void cli_add(struct cli *cli, const struct opt *opts, size_t count);

/*
 * Set up the process and parse its arguments. False means that the command is over, with its
 * status set: after --help, --version or an error that has been reported.
 */
bool cli_parse(struct cli *cli, char **argv);

/* Parse more arguments, such as those after a subcommand. */
bool cli_parse_more(struct cli *cli, char **args);

/* Report a usage error, set the status and return false. */
bool cli_refuse(struct cli *cli, const char *format, ...) PRINTF_LIKE(2);

/* Refuse operands, if there are any. */
bool cli_no_operands(struct cli *cli);

/* Write a line to standard output and empty it. Errors surface in cli_finish(). */
void cli_print(struct buf *line);

/* Flush standard output and return the exit status, which is trouble if a write failed. */
int cli_finish(struct cli *cli);

#endif
