/* race: time commands in turn, so that all meet the same machine, and compare their medians. */
#include "base/cli.h"
#include "base/diag.h"
#include "base/mem.h"
#include "base/program.h"

#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

struct runner {
	const char *label;
	struct strvec argv;
	char *program;
	nanos *times;
	long resident; /* KiB, in the largest of its processes */
};

/* A shell would drown what is quick, so one is used only where the command needs it. */
static struct runner runner_for(const char *label, const char *command, unsigned rounds)
{
	struct runner runner = { .label = label, .times = mem_array(rounds, sizeof(nanos)) };

	if (strpbrk(command, "|<>&;'\"$*")) {
		strvec_add(&runner.argv, "sh");
		strvec_add(&runner.argv, "-c");
		strvec_add(&runner.argv, command);
	} else {
		for (const char *at = command; *at; at += strspn(at, " ")) {
			strvec_adopt(&runner.argv, mem_substring(at, strcspn(at, " ")));
			at += strcspn(at, " ");
		}
	}
	runner.program = runner.argv.len ? program_find(runner.argv.items[0]) : NULL;
	return runner;
}

static void runner_free(struct runner *runner)
{
	strvec_free(&runner->argv);
	free(runner->program);
	free(runner->times);
}

static bool run(struct runner *runner, unsigned round)
{
	posix_spawn_file_actions_t quiet;
	struct rusage usage = { 0 };
	int status = -1;
	pid_t pid;

	posix_spawn_file_actions_init(&quiet);
	posix_spawn_file_actions_addopen(&quiet, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
	posix_spawn_file_actions_addopen(&quiet, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
	nanos start = clock_steady();

	if (runner->program &&
	    posix_spawn(&pid, runner->program, &quiet, NULL, runner->argv.items, environ) == 0)
		wait4(pid, &status, 0, &usage);
	runner->times[round] = clock_steady() - start;
	runner->resident = LARGER(runner->resident, usage.ru_maxrss);
	posix_spawn_file_actions_destroy(&quiet);
	if (status)
		diag("%s: failed", runner->label);
	return status == 0;
}

static int by_time(const void *a, const void *b)
{
	return (*(const nanos *)a > *(const nanos *)b) - (*(const nanos *)a < *(const nanos *)b);
}

static double median(const struct runner *runner, unsigned rounds)
{
	qsort(runner->times, rounds, sizeof *runner->times, by_time);
	nanos middle = runner->times[rounds / 2];

	return (double)middle / MILLISECOND;
}

/* Each runs once more than is counted, to warm what it can. */
static bool race(struct runner *runners, size_t count, struct runner *prepare, unsigned rounds)
{
	for (unsigned round = 0; round <= rounds; round++)
		for (size_t i = 0; i < count; i++)
			if ((prepare->program && !run(prepare, 0)) ||
			    !run(&runners[(i + round) % count], round ? round - 1 : 0))
				return false;
	for (size_t i = 0; i < count; i++)
		printf("  %-34s %10.2f ms %7.2fx %7.1f MiB\n", runners[i].label,
		       median(&runners[i], rounds),
		       median(&runners[i], rounds) / median(runners, rounds),
		       (double)runners[i].resident / 1024);
	return true;
}

int main(int argc, char **argv)
{
	struct cli cli = { .name = "race",
			   .usage = "[options] LABEL BASELINE [LABEL COMMAND]...",
			   .about =
				   "Time commands by turns, and give each as a ratio to the first.",
			   .examples = "",
			   .trouble = STATUS_TROUBLE };
	struct runner runners[8];
	size_t count = 0;
	unsigned rounds = 11;
	const char *before = "";
	const struct opt opts[] = {
		{ .letter = 'n',
		  .name = "rounds",
		  .value = "N",
		  .help = "run each N times",
		  .count = &rounds },
		{ .letter = 'p',
		  .name = "prepare",
		  .value = "COMMAND",
		  .help = "run this, untimed, before each",
		  .text = &before },
	};

	(void)argc;
	cli_add(&cli, opts, COUNT(opts));
	if (!cli_parse(&cli, argv))
		return cli_finish(&cli);
	struct runner prepare = runner_for("prepare", before, 1);

	for (char **at = cli.operands; at[0] && at[1] && count < COUNT(runners); at += 2)
		runners[count++] = runner_for(at[0], at[1], rounds);
	cli.status =
		rounds && count && race(runners, count, &prepare, rounds) ? STATUS_OK : STATUS_NO;
	while (count)
		runner_free(&runners[--count]);
	runner_free(&prepare);
	return cli_finish(&cli);
}
