#include "step.h"

#include "base/diag.h"
#include "base/path.h"
#include "base/program.h"
#include "base/signals.h"
#include "detour.h"
#include "follow.h"
#include "known/make.h"
#include "known/shell.h"
#include "mark.h"
#include "summary.h"
#include "why/why.h"

#include <errno.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct step {
	struct run_observer observer;
	const struct session *session;
	struct recipe line;
	struct run_options options;
	struct cache cache;
	struct gts_sum mark_id;
	struct mark mark;
	nanos started;
};

static struct ending failure(const char *program)
{
	diag_errno(program);
	return (struct ending){ .status = program_failure_status(errno) };
}

static struct child plain_child(const char *program, char *const *argv)
{
	return (struct child){ .program = program,
			       .argv = argv,
			       .fds = { STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO } };
}

struct ending step_run(const char *program, char *const *argv)
{
	const struct child child = plain_child(program, argv);
	pid_t pid = signals_watch(false) ? child_start(&child) : -1;
	struct ending ending = pid < 0 ? failure(program) : child_wait(pid);

	signals_unwatch();
	return ending;
}

struct ending step_become(const char *program, char *const *argv)
{
	const struct child child = plain_child(program, argv);

	child_exec(&child);
	return failure(program);
}

static void count_uncached(const struct step *step, const char *reason)
{
	struct strvec causes = { 0 };
	struct buf text = { 0 };

	buf_format(&text, "%s cannot be cached: %s", step->line.tool.data, reason);
	strvec_adopt(&causes, buf_take(&text));
	summary_add(step->session, (struct step_result){ .fate = FATE_UNCACHED,
							 .time = clock_steady() - step->started,
							 .causes = &causes });
	strvec_free(&causes);
}

/* How a new command differs from the nearest other is of no interest in a summary. */
static void count_miss(const struct step *step, const struct run_summary *run)
{
	nanos took = clock_steady() - step->started;
	struct strvec causes = { 0 };

	if (step->session->settings.why && why_causes(run, &causes) == MISS_OF_NEW_COMMAND) {
		strvec_free(&causes);
		strvec_add(&causes, "the command line is new");
	}
	summary_add(step->session, (struct step_result){ .fate = FATE_MISS,
							 .time = took,
							 .key = run->entry_key->id.key,
							 .causes = &causes });
	strvec_free(&causes);
}

static void count_difference(const struct step *step, const char *difference)
{
	struct strvec lines = { 0 };
	struct buf text = { 0 };

	buf_format(&text, "%s, in: %s", difference, buf_string(&step->line.text));
	strvec_adopt(&lines, buf_take(&text));
	summary_add(step->session,
		    (struct step_result){ .fate = FATE_DISPROVED, .causes = &lines });
	strvec_free(&lines);
}

static bool is_unmarked(struct run_observer *observer, const struct key *key)
{
	struct step *step = (struct step *)observer;

	step->mark_id = mark_id(key, &step->options);
	if (step->options.bypass || !mark_read(&step->cache, step->mark_id, &step->mark))
		return true;
	if (step->options.force && step->mark.outlook == OUTLOOK_SAME)
		step->mark.outlook = OUTLOOK_OPEN;
	return step->mark.outlook == OUTLOOK_OPEN;
}

static void note_ending(struct run_observer *observer, const struct run_summary *run)
{
	struct step *step = (struct step *)observer;

	if (verdict_is_hit(run->verdict))
		summary_add(step->session, (struct step_result){ .fate = FATE_HIT,
								 .time = run->saved,
								 .key = run->entry_key->id.key });
	else if (run->verdict == VERDICT_CONFIRMED)
		summary_add(step->session, (struct step_result){ .fate = FATE_CONFIRMED,
								 .key = run->entry_key->id.key });
	else if (run->verdict == VERDICT_DISPROVED)
		count_difference(step, run->reason);
	else if (run->verdict == VERDICT_MISS && (!*run->reason || step->cache.use != CACHE_WRITE))
		count_miss(step, run);
	else if (run->verdict != VERDICT_NONE)
		count_uncached(step, run->reason);
	if (run->outlook != OUTLOOK_OPEN)
		mark_write(&step->cache, step->mark_id, run, clock_steady() - step->started);
}

static void configure(struct step *step, char *const *argv)
{
	const struct settings *settings = &step->session->settings;
	struct run_options *options = &step->options;
	char *cwd = getcwd(NULL, 0), *root = realpath(settings->root, NULL);
	struct buf why = { 0 };

	options->key = (struct key_spec){ .trace = true, .no_arg_files = true };
	options->key.policy = (struct run_policy){ .tool = step->line.tool.data,
						   .keeps_input = true,
						   .keeps_terminals = true,
						   .keeps_order = true,
						   .rests_on_terminal = true,
						   .counts_only_stored = true,
						   .refuses_builders = true,
						   .stores_trials = true,
						   .traces_quietly = true,
						   .cannot_declare = true };
	/* A build directory outside the root is a project to itself. */
	options->key.root = cwd && root && path_within(root, cwd) ? settings->root : NULL;
	strvec_add_all(&options->key.argv, argv);
	strvec_add_all(&options->key.excludes, settings->excludes.items);
	strvec_add_all(&options->key.ignored_env, settings->ignored_env.items);
	options->only_builds = true;
	options->force = settings->force;
	options->audit = settings->audit;
	options->ttl = settings->ttl;
	if (!cache_configure(&step->cache, settings->cache_dir, &why) ||
	    !options_configure(options, NULL, &why)) {
		diag_warn("%s; running uncached", why.data);
		options->verbatim = true;
	}
	if (settings->local)
		options->remote = (struct remote){ 0 };
	options_open_cache(options, &step->cache, settings->read_only ? CACHE_READ : CACHE_WRITE,
			   false);
	buf_free(&why);
	free(root);
	free(cwd);
}

static struct ending run_cached(struct step *step, const char *program, char *const *argv)
{
	configure(step, argv);

	struct ending ending = run_command(&step->options, &step->cache, &step->observer);

	if (step->mark.outlook == OUTLOOK_BUILDER) {
		follow_into(step->session, program);
		ending = step_become(program, argv);
	} else if (step->mark.outlook == OUTLOOK_SAME) {
		ending = step_run(program, argv);
		mark_review(&step->cache, step->mark_id, &step->mark,
			    clock_steady() - step->started);
		count_uncached(step, step->mark.reason.data);
	}
	buf_free(&step->mark.reason);
	key_spec_free(&step->options.key);
	cache_close(&step->cache);
	return ending;
}

static bool is_never_cached(const struct step *step)
{
	const struct strvec *globs = &step->session->settings.never;

	for (size_t i = 0; i < globs->len; i++)
		if (fnmatch(globs->items[i], step->line.text.data, 0) == 0 ||
		    fnmatch(globs->items[i], step->line.tool.data, 0) == 0)
			return true;
	return false;
}

/* The cache finds a command by its first word, which a caller may have chosen freely. */
static bool is_found_by_name(const char *program, const char *name)
{
	char *found = program_find(name);
	char *first = found ? realpath(found, NULL) : NULL, *second = realpath(program, NULL);
	bool same = first && second && strcmp(first, second) == 0;

	free(found);
	free(first);
	free(second);
	return same;
}

static struct ending run_recipe(const struct session *session, const char *program,
				char *const *argv)
{
	struct step step = { .observer = { .go_on = is_unmarked, .ended = note_ending },
			     .session = session,
			     .options = options_default(),
			     .cache = CACHE_NONE,
			     .started = clock_steady() };
	struct ending ending;

	recipe_read(&step.line, argv);
	if (step.line.runs_builder) {
		follow_into(session, program);
		ending = step_become(program, argv);
	} else if (step.line.is_trivial || is_never_cached(&step) ||
		   !is_found_by_name(program, argv[0])) {
		summary_add(session, (struct step_result){ .fate = FATE_UNCACHED });
		ending = step_become(program, argv);
	} else {
		ending = run_cached(&step, program, argv);
	}
	recipe_free(&step.line);
	return ending;
}

struct ending step_take(char **argv)
{
	const char *program = argv[DETOUR_PROGRAM];
	struct session session = SESSION_NONE;
	bool joined = io_guard_standard() && session_join(&session, argv[DETOUR_SESSION]);
	bool is_recipe = joined && make_is_builder(argv[DETOUR_CALLER]);

	signals_init();
	follow_stop();
	if (joined && !is_recipe)
		follow_into(&session, program);

	struct ending ending = is_recipe ? run_recipe(&session, program, argv + DETOUR_ARGV)
					 : step_become(program, argv + DETOUR_ARGV);

	session_free(&session);
	return ending;
}
