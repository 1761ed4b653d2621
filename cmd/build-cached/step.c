#include "build.h"

#include "base/diag.h"
#include "base/path.h"
#include "base/program.h"
#include "base/signals.h"
#include "intercept.h"
#include "known/make.h"
#include "known/shell.h"
#include "store/note.h"
#include "why/why.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A note that a step could not be stored. While it stands, the step is not traced again. */
struct unstorable {
	struct gts_sum id;
	enum next_run next_run; /* NEXT_RUN_MAY_STORE if there is no note */
	nanos took;
	struct buf reason;
};

struct step {
	struct run_observer observer;
	const struct session *session;
	const struct recipe *recipe;
	struct run_options options;
	struct cache cache;
	struct unstorable unstorable;
	nanos started;
};

/* Counting a step for the summary. */

static void count_uncached(const struct step *step, const char *reason)
{
	struct strvec causes = { 0 };
	struct buf text = { 0 };

	buf_format(&text, "%s cannot be cached: %s", step->recipe->tool.data, reason);
	strvec_adopt(&causes, buf_take(&text));
	summary_add(step->session, (struct step_result){ .outcome = STEP_UNCACHED,
							 .time = clock_steady() - step->started,
							 .causes = &causes });
	strvec_free(&causes);
}

static void count_unconfirmed(const struct step *step, const struct run_summary *run)
{
	struct strvec causes = { 0 };
	struct buf text = { 0 };

	buf_format(&text, "%s is %s", step->recipe->tool.data, run->reason);
	strvec_adopt(&causes, buf_take(&text));
	summary_add(step->session, (struct step_result){ .outcome = STEP_UNCONFIRMED,
							 .time = clock_steady() - step->started,
							 .key = run->entry_key->id.key,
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
	summary_add(step->session, (struct step_result){ .outcome = STEP_MISS,
							 .time = took,
							 .key = run->entry_key->id.key,
							 .causes = &causes });
	strvec_free(&causes);
}

static void count_difference(const struct step *step, const char *difference)
{
	struct strvec lines = { 0 };
	struct buf text = { 0 };

	buf_format(&text, "%s, in: %s", difference, buf_string(&step->recipe->text));
	strvec_adopt(&lines, buf_take(&text));
	summary_add(step->session,
		    (struct step_result){ .outcome = STEP_DISPROVED, .causes = &lines });
	strvec_free(&lines);
}

static void count_run(const struct step *step, const struct run_summary *run)
{
	switch (run->verdict) {
	case VERDICT_NONE:
		break;
	case VERDICT_HIT:
	case VERDICT_RESTORE:
		summary_add(step->session, (struct step_result){ .outcome = STEP_HIT,
								 .time = run->saved,
								 .key = run->entry_key->id.key });
		break;
	case VERDICT_CONFIRMED:
		summary_add(step->session, (struct step_result){ .outcome = STEP_CONFIRMED,
								 .key = run->entry_key->id.key });
		break;
	case VERDICT_DISPROVED:
		count_difference(step, run->reason);
		break;
	case VERDICT_MISS:
		/* A reason says why the run was not stored. With --read-only that is no news. */
		if (run->next_run == NEXT_RUN_CONFIRMS)
			count_unconfirmed(step, run);
		else if (*run->reason && step->cache.use == CACHE_WRITE)
			count_uncached(step, run->reason);
		else
			count_miss(step, run);
		break;
	case VERDICT_FAILED:
	case VERDICT_UNCACHED:
		count_uncached(step, run->reason);
		break;
	}
}

/* Remembering the steps that cannot be stored. */

/*
 * A note lasts a day, since its cause may be edited away, as __DATE__ can be. One that says that
 * the step runs a build lasts for good, since to trace that build again would cost it its hits.
 */
#define UNSTORABLE_LIFE (SECOND * 3600 * 24)

static void read_unstorable(struct step *step)
{
	struct unstorable *unstorable = &step->unstorable;
	struct buf note = { 0 };

	note_read(&step->cache, FOLDER_HINTS, unstorable->id, &note);

	struct wire in = { .rest = buf_span(&note) };
	bool is_builder = wire_flag(&in);
	nanos written = (nanos)wire_u64(&in);

	unstorable->took = (nanos)wire_u64(&in);
	buf_add_string(&unstorable->reason, wire_string(&in));
	if (wire_done(&in)) {
		if (is_builder)
			unstorable->next_run = NEXT_RUN_BUILDS;
		else if (!step->options.force && written > clock_now() - UNSTORABLE_LIFE)
			unstorable->next_run = NEXT_RUN_WILL_NOT_STORE;
	}
	buf_free(&note);
}

static void write_unstorable(struct step *step, const struct run_summary *run)
{
	struct buf note = { 0 };

	wire_put_u8(&note, run->next_run == NEXT_RUN_BUILDS);
	wire_put_u64(&note, (uint64_t)clock_now());
	wire_put_u64(&note, (uint64_t)(clock_steady() - step->started));
	wire_put_string(&note, run->reason);
	note_write(&step->cache, FOLDER_HINTS, step->unstorable.id, buf_span(&note));
	buf_free(&note);
}

/* Run a step that has such a note. If it now takes twice as long, it does other work: try anew. */
static struct ending run_unstorable(struct step *step, const char *program, char *const *argv)
{
	const struct unstorable *unstorable = &step->unstorable;
	struct ending ending = launch_and_wait(program, argv);
	nanos took = clock_steady() - step->started;

	if (took / 2 > unstorable->took)
		cache_remove(&step->cache, FOLDER_HINTS, gts_sum_hex(unstorable->id).text);
	count_uncached(step, unstorable->reason.data);
	return ending;
}

/* Running a step through the cache. */

/* Called once the run has its key. False makes it leave the command to us. */
static bool is_worth_tracing(struct run_observer *observer, const struct key *key)
{
	struct step *step = (struct step *)observer;
	const char *kind = options_trust(&step->options) ? "unstorable with trust" : "unstorable";

	if (step->options.ttl != FOREVER)
		kind = "unstorable with a time limit";

	step->unstorable.id = note_id(kind, buf_span(&key->pairs));
	if (!step->options.bypass)
		read_unstorable(step);
	return step->unstorable.next_run == NEXT_RUN_MAY_STORE;
}

static void note_ending(struct run_observer *observer, const struct run_summary *run)
{
	struct step *step = (struct step *)observer;

	count_run(step, run);
	if (run->next_run == NEXT_RUN_WILL_NOT_STORE || run->next_run == NEXT_RUN_BUILDS)
		write_unstorable(step, run);
}

static bool is_cwd_within(const char *dir)
{
	char *cwd = getcwd(NULL, 0), *real = realpath(dir, NULL);
	bool is_within = cwd && real && path_within(real, cwd);

	free(real);
	free(cwd);
	return is_within;
}

static bool matches_any(const struct strvec *globs, const struct recipe *recipe)
{
	for (size_t i = 0; i < globs->len; i++) {
		if (fnmatch(globs->items[i], recipe->text.data, 0) == 0)
			return true;
		if (fnmatch(globs->items[i], recipe->tool.data, 0) == 0)
			return true;
	}
	return false;
}

static void configure(struct step *step, char *const *argv)
{
	const struct settings *settings = &step->session->settings;
	struct run_options *options = &step->options;
	struct buf why = { 0 };

	options->key = (struct key_spec){ .trace = true, .no_arg_files = true };
	options->key.policy = (struct run_policy){ .tool = step->recipe->tool.data,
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
	if (is_cwd_within(settings->root))
		options->key.root = settings->root;
	strvec_add_all(&options->key.argv, argv);
	strvec_add_all(&options->key.excludes, settings->excludes.items);
	strvec_add_all(&options->key.ignored_env, settings->ignored_env.items);
	options->only_builds = true;
	options->force = settings->force;
	options->trust = matches_any(&settings->trusted, step->recipe);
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
}

static struct ending run_step(const struct session *session, const struct recipe *recipe,
			      const char *program, char *const *argv)
{
	struct step step = { .observer = { .go_on = is_worth_tracing, .ended = note_ending },
			     .session = session,
			     .recipe = recipe,
			     .options = options_default(),
			     .cache = CACHE_NONE,
			     .started = clock_steady() };

	configure(&step, argv);

	struct ending ending = run_command(&step.options, &step.cache, &step.observer);

	if (step.unstorable.next_run == NEXT_RUN_BUILDS) {
		launch_set_hook(session, program);
		ending = launch_in_place(program, argv);
	} else if (step.unstorable.next_run == NEXT_RUN_WILL_NOT_STORE) {
		ending = run_unstorable(&step, program, argv);
	}
	buf_free(&step.unstorable.reason);
	key_spec_free(&step.options.key);
	cache_close(&step.cache);
	return ending;
}

/* Deciding whether a command is a step. */

enum treatment {
	TREAT_AS_DRIVER,   /* it may lead to steps, so it gets the hook */
	TREAT_AS_STEP,     /* it goes through the cache */
	TREAT_AS_UNCACHED, /* it is counted as a step, and just run */
};

/* Whether a search for a name leads to this program. */
static bool is_found_by_name(const char *program, const char *name)
{
	char *found = program_find(name);

	if (!found)
		return false;

	char *first = realpath(found, NULL), *second = realpath(program, NULL);
	bool same = first && second && strcmp(first, second) == 0;

	free(found);
	free(first);
	free(second);
	return same;
}

/* The one place that decides this, from who started a command and from its words. */
static enum treatment treatment_of(const struct settings *settings, char *const *argv,
				   struct recipe *recipe)
{
	if (!make_is_builder(argv[INTERCEPT_CALLER]))
		return TREAT_AS_DRIVER;
	recipe_read(recipe, argv + INTERCEPT_ARGV);
	if (recipe->runs_builder)
		return TREAT_AS_DRIVER;
	if (recipe->is_trivial || matches_any(&settings->never, recipe))
		return TREAT_AS_UNCACHED;
	/* The cache finds a program by the first word, which a caller may have chosen freely. */
	if (!is_found_by_name(argv[INTERCEPT_PROGRAM], argv[INTERCEPT_ARGV]))
		return TREAT_AS_UNCACHED;
	return TREAT_AS_STEP;
}

static struct ending run_in_session(const struct session *session, char *const *argv)
{
	const char *program = argv[INTERCEPT_PROGRAM];
	char *const *command = argv + INTERCEPT_ARGV;
	struct recipe recipe = { 0 };
	struct ending ending = { 0 };

	switch (treatment_of(&session->settings, argv, &recipe)) {
	case TREAT_AS_DRIVER:
		launch_set_hook(session, program);
		ending = launch_in_place(program, command);
		break;
	case TREAT_AS_STEP:
		ending = run_step(session, &recipe, program, command);
		break;
	case TREAT_AS_UNCACHED:
		summary_add(session, (struct step_result){ .outcome = STEP_UNCACHED });
		ending = launch_in_place(program, command);
		break;
	}
	recipe_free(&recipe);
	return ending;
}

struct ending step_main(char **argv)
{
	struct session session = SESSION_NONE;
	bool joined = io_guard_standard() && session_join(&session, argv[INTERCEPT_SESSION]);
	struct ending ending;

	signals_init();
	launch_clear_hook();
	/* A program that has outlived its build starts its commands as if we were not there. */
	if (joined)
		ending = run_in_session(&session, argv);
	else
		ending = launch_in_place(argv[INTERCEPT_PROGRAM], argv + INTERCEPT_ARGV);
	session_free(&session);
	return ending;
}
