/* build-cached: cache every command that a make or ninja below a command starts. */
#include "base/diag.h"
#include "base/mem.h"
#include "base/path.h"
#include "base/program.h"
#include "base/setting.h"
#include "base/signals.h"
#include "detour.h"
#include "follow.h"
#include "prefetch.h"
#include "run/run.h"
#include "step.h"
#include "summary.h"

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

static void add_options(struct cli *cli, struct request *request)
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

	cli_add(cli, opts, COUNT(opts));
}

static const char *keep(struct request *request, char *text)
{
	strvec_adopt(&request->strings, text);
	return text;
}

/* Steps run in other directories, so every path is made absolute. */
static void settle_paths(struct request *request, const struct workspace *workspace,
			 const struct cache *cache)
{
	struct settings *settings = &request->session.settings;
	const struct key_spec *spec = &request->run.key;

	settings->root = keep(request, workspace->root ? mem_string(workspace->root_alias
									    ? workspace->root_alias
									    : workspace->root)
						       : user_project());
	settings->cache_dir = keep(request, path_join(workspace->cwd, cache->path));
	for (size_t i = 0; i < spec->excludes.len; i++) {
		const char *glob = spec->excludes.items[i], *slash = strchr(glob, '/');

		strvec_adopt(&settings->excludes, slash && slash[1]
							  ? path_absolute(workspace->cwd, glob)
							  : mem_string(glob));
	}
	strvec_add_all(&settings->ignored_env, spec->ignored_env.items);
}

static bool configure(struct cli *cli, struct request *request)
{
	struct cache *cache = &request->cache;
	struct workspace workspace = { 0 };
	struct buf why = { 0 };
	bool ok = key_spec_finish(&request->run.key, cli) &&
		  (*cli->operands || cli_refuse(cli, "no command (try --help)"));

	if (ok && request->session.settings.audit &&
	    (request->session.settings.force || request->session.settings.read_only))
		ok = cli_refuse(cli, "--audit and --read-only or --force: cannot be used together");
	if (ok && !(cache_configure(cache, request->cache_dir, &why) &&
		    options_configure(&request->run, NULL, &why) &&
		    workspace_init(&workspace, request->run.key.root, &why)))
		ok = cli_refuse(cli, "%s", why.data);
	if (ok)
		options_open_cache(&request->run, cache,
				   request->session.settings.read_only ? CACHE_READ : CACHE_WRITE,
				   false);
	if (ok && !request->run.bypass)
		settle_paths(request, &workspace, cache);
	workspace_free(&workspace);
	buf_free(&why);
	return ok;
}

/* The loader splits its list at blanks and colons. Such a path goes by way of our descriptor. */
static bool find_parts(struct request *request, int *library)
{
	struct settings *settings = &request->session.settings;
	char *path = program_library("build.so"), *helper = program_sibling("build-cached");
	struct buf name = { 0 };

	*library = path && helper ? io_open(AT_FDCWD, path, O_RDONLY) : -1;

	bool found = *library >= 0 && loader_is_whole_library(*library);

	if (!found)
		diag_warn("%s: is missing or damaged; running uncached", path ? path : "build.so");
	else if (strpbrk(path, " :"))
		buf_format(&name, "/proc/%d/fd/%d", (int)getpid(), *library);
	else
		buf_add_string(&name, path);
	settings->library = keep(request, mem_string(buf_string(&name)));
	settings->helper = keep(request, mem_string(helper ? helper : ""));
	buf_free(&name);
	free(helper);
	free(path);
	return found;
}

static struct ending supervise(struct request *request, const char *program, char *const *argv)
{
	const struct settings *settings = &request->session.settings;
	struct remote *remote = &request->run.remote;
	const bool shares = !settings->local && (remote->reads || remote->writes);
	struct prefetch prefetch;
	struct summary summary;

	remote->reads &= !settings->force;
	if (shares)
		prefetch_open(&prefetch, &request->cache, remote, settings->root, argv);
	follow_into(&request->session, program);

	struct ending ending = step_run(program, argv);

	follow_stop();
	summary_read(&summary, &request->session);
	if (shares)
		prefetch_close(&prefetch, ending.status ? span_of("") : buf_span(&summary.keys));
	for (size_t i = 0; i < summary.differences.len; i++)
		diag("audit: %s", summary.differences.items[i]);
	if (summary.differences.len && !ending.status)
		ending.status = RUN_TROUBLE;
	if (!ending.signal &&
	    (request->verbose || settings->why || (summary.keys.len && isatty(STDERR_FILENO))))
		summary_print(&summary, settings->audit);
	summary_free(&summary);
	return ending;
}

static struct ending build(struct request *request, const char *program, char *const *argv)
{
	int library = -1;

	follow_stop();
	if (!LOADER_HAS_GLIBC && !request->run.bypass)
		diag_warn("following a build needs glibc; running uncached");
	if (!LOADER_HAS_GLIBC || request->run.bypass || !find_parts(request, &library))
		return step_become(program, argv);
	request->session.settings.tracer = detour_tracer();
	if (!session_begin(&request->session)) {
		diag_warn("%s: %s; running uncached", request->session.path.data, strerror(errno));
		return step_become(program, argv);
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

	if (argc > DETOUR_ARGV && strcmp(argv[1], DETOUR_OPTION) == 0) {
		diag_set_program(cli.name);
		return child_conclude(step_take(argv));
	}
	request.session.settings.ttl = FOREVER;
	add_options(&cli, &request);
	if (cli_parse(&cli, argv) && configure(&cli, &request)) {
		char *program = program_find(*cli.operands);

		signals_init();
		if (!program)
			diag_errno(*cli.operands);
		cli.status = program ? child_conclude(build(&request, program, cli.operands))
				     : program_failure_status(errno);
		free(program);
	}
	session_free(&request.session);
	cache_close(&request.cache);
	key_spec_free(&request.run.key);
	strvec_free(&request.strings);
	return cli_finish(&cli);
}
