/*
 * build-cached: cache every command that a make or ninja below a command starts.
 *
 * One executable plays two parts. The process that the user starts is in this file. It writes the
 * settings into a session (session.c), starts the command with build.so preloaded (launch.c), and
 * waits. At the end it sums up the results that the steps have added to the session (summary.c).
 * With a shared cache it first pulls the entries that the same build used before (prefetch.c).
 *
 * A program that has build.so starts every other by way of build-cached again, with the arguments
 * that preload/intercept.h describes. That process is in step.c, where treatment_of() decides what
 * the command is. A step is traced and cached, as by run-cached --trace, and nothing below it has
 * build.so. A command that may lead to steps gets build.so in its turn.
 */
#include "build.h"

#include "base/diag.h"
#include "base/mem.h"
#include "base/path.h"
#include "base/program.h"
#include "base/setting.h"
#include "base/signals.h"
#include "intercept.h"
#include "run/run.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct request {
	struct session session;
	struct run_options run; /* only to check the options, which each step takes anew */
	struct cache cache;
	const char *cache_dir;
	struct strvec strings; /* those that the settings borrow */
	bool verbose;
};

static void caching_options(struct cli *cli, struct request *request)
{
	struct settings *settings = &request->session.settings;
	struct key_spec *spec = &request->run.key;
	const struct opt opts[] = {
		{ .name = "root",
		  .value = "DIR",
		  .help = "the top of the project",
		  .heading = "What is cached",
		  .text = &spec->root,
		  .is_path = true },
		{ .name = "never",
		  .value = "GLOB",
		  .help = "always run matching commands",
		  .list = &settings->never },
		{ .name = "trust",
		  .value = "GLOB",
		  .help = "take the first result of matching commands",
		  .list = &settings->trusted },
		{ .name = "exclude",
		  .value = "GLOB",
		  .help = "leave matching paths out of traces",
		  .list = &spec->excludes,
		  .is_path = true },
		{ .name = "ignore-env",
		  .value = "GLOB",
		  .help = "do not key on matching variables",
		  .list = &spec->ignored_env },
		{ .letter = 't',
		  .name = "ttl",
		  .value = "D",
		  .help = "do not use a result older than D",
		  .duration = &settings->ttl },
	};

	cli_add(cli, opts, COUNT(opts));
}

static void add_options(struct cli *cli, struct request *request)
{
	struct settings *settings = &request->session.settings;
	const struct opt opts[] = {
		{ .letter = 'f',
		  .name = "force",
		  .help = "run every command, and replace its entry",
		  .heading = "Using the cache",
		  .flag = &settings->force },
		{ .name = "read-only",
		  .help = "replay, but write nothing to the cache",
		  .flag = &settings->read_only },
		{ .name = "no-cache",
		  .help = "just run the build",
		  .flag = &request->run.verbatim },
		{ .name = "local",
		  .help = "do not use the shared cache",
		  .flag = &settings->local },
		{ .letter = 'v',
		  .name = "verbose",
		  .help = "end with the counts, even off a terminal",
		  .heading = "Seeing what it does",
		  .flag = &request->verbose },
		{ .name = "why",
		  .help = "and with the causes of the misses",
		  .flag = &settings->why },
		{ .name = "audit",
		  .help = "in place of each hit, run it and compare",
		  .flag = &settings->audit },
		cache_dir_option(&request->cache_dir),
	};

	caching_options(cli, request);

	cli_add(cli, opts, COUNT(opts));
}

/* Hold a string from malloc until the end. */
static const char *keep(struct request *request, char *text)
{
	strvec_adopt(&request->strings, text);
	return text;
}

/* The top of the project, as the user spelt it. The caller frees it. */
static char *project_root(const struct workspace *workspace)
{
	if (workspace->root_alias)
		return mem_string(workspace->root_alias);
	if (workspace->root)
		return mem_string(workspace->root);
	return user_project();
}

/* Steps run in other directories, so every path is made absolute. */
static void settle_paths(struct request *request, const struct workspace *workspace)
{
	struct settings *settings = &request->session.settings;
	const struct key_spec *spec = &request->run.key;

	settings->root = keep(request, project_root(workspace));
	settings->cache_dir = keep(request, path_join(workspace->cwd, request->cache.path));
	for (size_t i = 0; i < spec->excludes.len; i++) {
		const char *glob = spec->excludes.items[i], *slash = strchr(glob, '/');

		/* A glob with a slash before its end is a path. Any other matches names anywhere.
		 */
		if (slash && slash[1])
			strvec_adopt(&settings->excludes, path_absolute(workspace->cwd, glob));
		else
			strvec_add(&settings->excludes, glob);
	}
	strvec_add_all(&settings->ignored_env, spec->ignored_env.items);
}

static bool check_options(struct cli *cli, struct request *request)
{
	const struct settings *settings = &request->session.settings;

	if (!key_spec_finish(&request->run.key, cli))
		return false;
	if (!*cli->operands)
		return cli_refuse(cli, "no command (try --help)");
	if (settings->audit && (settings->force || settings->read_only))
		return cli_refuse(cli,
				  "--audit and --read-only or --force: cannot be used together");
	return true;
}

static bool open_cache(struct request *request, struct buf *why)
{
	const enum cache_use use = request->session.settings.read_only ? CACHE_READ : CACHE_WRITE;
	struct workspace workspace;

	if (!cache_configure(&request->cache, request->cache_dir, why))
		return false;
	if (!options_configure(&request->run, NULL, why))
		return false;

	bool ok = workspace_init(&workspace, request->run.key.root, why);

	if (ok) {
		options_open_cache(&request->run, &request->cache, use, false);
		if (!request->run.bypass)
			settle_paths(request, &workspace);
	}
	workspace_free(&workspace);
	return ok;
}

static bool configure(struct cli *cli, struct request *request)
{
	struct buf why = { 0 };

	if (!check_options(cli, request))
		return false;

	bool ok = open_cache(request, &why);

	if (!ok)
		cli_refuse(cli, "%s", why.data);
	buf_free(&why);
	return ok;
}

/* Find build.so, which stays open as *library, and our own executable. */
static bool find_parts(struct request *request, int *library)
{
	struct settings *settings = &request->session.settings;
	char *path = program_library("build.so"), *helper = program_sibling("build-cached");
	struct buf name = { 0 };

	*library = path && helper ? io_open(AT_FDCWD, path, O_RDONLY) : -1;

	bool found = *library >= 0 && loader_is_whole_library(*library);

	if (found) {
		/* The loader splits its list at blanks and colons, so such a path goes by /proc. */
		if (strpbrk(path, " :"))
			buf_format(&name, "/proc/%d/fd/%d", (int)getpid(), *library);
		else
			buf_add_string(&name, path);
		settings->library = keep(request, buf_take(&name));
		settings->helper = keep(request, mem_string(helper));
	} else {
		diag_warn("%s: is missing or damaged; running uncached", path ? path : "build.so");
	}
	free(helper);
	free(path);
	return found;
}

static bool wants_summary(const struct request *request, const struct summary *summary)
{
	if (request->verbose || request->session.settings.why)
		return true;
	return summary->keys.len && isatty(STDERR_FILENO);
}

/* Run the command in a session that has begun, and report on its steps. */
static struct ending supervise(struct request *request, const char *program, char *const *argv)
{
	const struct settings *settings = &request->session.settings;
	struct remote *remote = &request->run.remote;
	const bool shares = !settings->local && (remote->reads || remote->writes);
	struct prefetch prefetch;
	struct summary summary;

	if (settings->force)
		remote->reads = false;
	if (shares)
		prefetch_open(&prefetch, &request->cache, remote, settings->root, argv);
	launch_set_hook(&request->session, program);

	struct ending ending = launch_and_wait(program, argv);

	launch_clear_hook();
	summary_read(&summary, &request->session);
	if (shares)
		prefetch_close(&prefetch, ending.status ? span_of("") : buf_span(&summary.keys));
	for (size_t i = 0; i < summary.differences.len; i++)
		diag("audit: %s", summary.differences.items[i]);
	if (summary.differences.len && !ending.status)
		ending.status = RUN_TROUBLE;
	if (!ending.signal && wants_summary(request, &summary))
		summary_print(&summary, settings->audit);
	summary_free(&summary);
	return ending;
}

static struct ending build(struct request *request, const char *program, char *const *argv)
{
	int library = -1;

	launch_clear_hook();
	if (request->run.bypass)
		return launch_in_place(program, argv);
	if (!LOADER_HAS_GLIBC) {
		diag_warn("following a build needs glibc; running uncached");
		return launch_in_place(program, argv);
	}
	if (!find_parts(request, &library))
		return launch_in_place(program, argv);
	request->session.settings.tracer = intercept_tracer();
	if (!session_begin(&request->session)) {
		diag_warn("%s: %s; running uncached", request->session.path.data, strerror(errno));
		return launch_in_place(program, argv);
	}

	struct ending ending = supervise(request, program, argv);

	io_close(&library);
	return ending;
}

int main(int argc, char **argv)
{
	struct cli cli = { .name = "build-cached",
			   .usage = "[options] COMMAND [ARG...]",
			   .about = "Cache every step that a make or ninja below a command starts.",
			   .examples = "build-cached make -j8\n"
				       "build-cached --why cmake --build out\n",
			   .trouble = RUN_TROUBLE };
	struct request request = { .session = SESSION_NONE,
				   .run = options_default(),
				   .cache = CACHE_NONE };

	if (argc > INTERCEPT_ARGV && strcmp(argv[1], INTERCEPT_OPTION) == 0) {
		diag_set_program(cli.name);
		return child_conclude(step_main(argv));
	}
	request.session.settings.ttl = FOREVER;
	add_options(&cli, &request);
	if (cli_parse(&cli, argv) && configure(&cli, &request)) {
		char *program = program_find(*cli.operands);

		signals_init();
		if (program) {
			cli.status = child_conclude(build(&request, program, cli.operands));
		} else {
			diag_errno(*cli.operands);
			cli.status = program_failure_status(errno);
		}
		free(program);
	}
	session_free(&request.session);
	cache_close(&request.cache);
	key_spec_free(&request.run.key);
	strvec_free(&request.strings);
	return cli_finish(&cli);
}
