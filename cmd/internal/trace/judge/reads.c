/* What the result rests on once a program has examined, opened, listed or run a path. */
#include "trace/judge/model.h"

#include "base/mem.h"
#include "base/path.h"
#include "deps/machine.h"
#include "known/command_line.h"
#include "known/paths.h"
#include "trace/judge/scripts.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* What another than its owner finds in a tool's cache is an ordinary input. */
static void note_reader(const struct actor *actor, struct node *node)
{
	if (node->notes->in_tool_cache && !node->written && !model_owns_cache(actor, node))
		node->notes->in_tool_cache = false;
}

/* The time of a file that another program of the run has just written is the present, and no input.
 */
static void note_fresh_time(const struct actor *actor, const struct node *node)
{
	const unsigned traits = traits_of(actor);

	if (!node->written || node->notes->time_set || !(traits & (USES_TIMES | USES_STAT)))
		return;
	if (node->notes->writer == actor->program ||
	    programs_never_shows_times(actor->program->notes->name))
		return;
	/* A configure script only orders new files, to learn how fine their times are. */
	if (actor->program->has_telling_variable)
		return;
	if (node_type_now(node) == FILE_REGULAR)
		model_doubt(actor->model, DOUBT_CLOCK, "takes the time of a new file in",
			    actor->program->notes->name);
}

void reads_note(const struct actor *actor, struct node *node, unsigned needs)
{
	const struct behaviour *behaviour = behaviour_of(actor);

	if (node->written)
		return;
	/* Any program examines the directories on its way. */
	if (node->before.type != FILE_DIRECTORY)
		note_reader(actor, node);
	if (!(behaviour->traits & IGNORES_OLD_OUTPUT)) {
		node->notes->needs |= needs;
		node->notes->asked = true;
		return;
	}
	if (!programs_work_together(node->notes->excusable_for, behaviour->kind))
		node->notes->needs |= node->notes->excusable;
	node->notes->excusable |= needs;
	node->notes->excusable_for = behaviour->kind;
	if ((behaviour->traits & CONSULTS) != 0)
		node->notes->consulted = true;
}

/* How much of what stat() gives this program can have used. */
static unsigned stat_needs(const struct behaviour *behaviour, const struct node *node)
{
	static const unsigned by_kind[] = {
		[KIND_UNKNOWN] = NEED_OF_UNKNOWN, [KIND_COMPILER] = 0,
		[KIND_SHELL] = NEED_OF_SHELL,     [KIND_UTILITY] = 0,
		[KIND_RUNTIME] = NEED_OF_RUNTIME, [KIND_TOOL] = NEED_OF_RUNTIME,
	};

	if (behaviour->traits & USES_STAT)
		return NEED_STAT | (behaviour->traits & USES_ACCESS_TIME ? NEED_ACCESS_TIME : 0U);
	if (behaviour->traits & USES_TIMES)
		return node->before.type == FILE_DIRECTORY ? NEED_TIMES_IF_UNUSED : NEED_TIMES;
	return by_kind[behaviour->kind];
}

static bool is_in_search_path(struct span dir)
{
	for (const char *at = getenv("PATH"); at; at = strchr(at, ':') ? strchr(at, ':') + 1 : NULL)
		if (span_equal(dir, span_from(at, strcspn(at, ":"))))
			return true;
	return false;
}

/*
 * For a name in a directory of PATH, the result rests on what a search for that name finds, and not
 * on PATH itself. If the path is absent, that says all.
 */
bool on_will_look(const struct actor *actor, const struct given_path *given)
{
	struct model *model = actor->model;
	const char *path = buf_string(&given->path), *name = path_base(path);
	struct stat st;

	if (!model->for_cache || *path != '/')
		return true;
	if (!*name || *name == '.')
		return true;
	if (!is_in_search_path(span_from(path, (size_t)(name - 1 - path))))
		return true;
	if (model_in_project(model, path))
		return true;
	manifest_add(&model->report.inputs, DEP_PROGRAM, name, NULL);
	return lstat(path, &st) == 0;
}

/* With SOURCE_DATE_EPOCH only __TIMESTAMP__, the time of the source, is left to vary. */
static void note_time_macro(const struct actor *actor)
{
	if (actor->thread ? tracee_has_variable(actor->thread, FIXED_TIME_VARIABLE)
			  : getenv(FIXED_TIME_VARIABLE) != NULL)
		actor->model->findings.fixes_time_macros = true;
	else
		model_volatile(actor->model, "expands", "__DATE__ or __TIME__");
}

/* Where python -m finds its module shows only when it loads that. The project's own is no tool. */
static void note_own_module(const struct actor *actor, const struct node *node)
{
	struct program_notes *notes = actor->program->notes;

	if (!notes->behaviour.is_module || !notes->behaviour.script || notes->runs_own_code)
		return;
	if (!python_is_source_of_module(node->before.path, notes->behaviour.script))
		return;
	if (!node->written && !model_is_own_source(actor->model, node->before.path))
		return;
	notes->runs_own_code = true;
	strvec_free(&notes->tools);
	notes->behaviour = programs_classify(notes->name, &actor->program->argv);
}

/* A tool may be started as a library, as pytest is by coverage, and still keeps its cache. */
static void note_package(const struct actor *actor, const struct node *node)
{
	char *name = python_package_started_by(node->before.path);

	if (name && !strvec_has(&actor->program->notes->tools, name))
		strvec_add(&actor->program->notes->tools, name);
	free(name);
}

/*
 * Python has examined a source, and now tries its compiled form, which it uses if that was made
 * from the source as it is. So the source's content says all. Returns whether this is such a try.
 */
static bool note_import(const struct actor *actor, const struct given_path *given)
{
	struct given_path source = { .start = given->start };

	if (!python_source_of(buf_string(&given->path), &source.path))
		return false;

	const struct destination found = watch_locate(actor, &source, true, INTENT_READ);
	struct node *node = found.node;

	buf_free(&source.path);
	if (!node || found.blocker)
		return false;
	if (node != actor->program->notes->last_examined || node_type_now(node) != FILE_REGULAR)
		return false;
	note_own_module(actor, node);
	note_package(actor, node);
	node->notes->imported = true;
	if (!node->written)
		node->notes->read = true;
	node_need(node, NEED_CONTENT);
	if (model_is_own_source(actor->model, node->before.path))
		scripts_scan_file(actor->model, behaviour_of(actor), node->before.path);
	return true;
}

/* Whether it is the loader that opens its cache. Its own calls never come through the log. */
static bool is_loader_at_work(const struct actor *actor, uint64_t flags)
{
	if (!actor->thread || flags != (O_RDONLY | O_CLOEXEC))
		return false;
	if (programs_shows_loader_cache(actor->program->notes->name))
		return false;
	return !strvec_has(&actor->program->argv, LOADER_CACHE);
}

/* Some paths tell by their very names what a program is doing, whether or not they exist. */
bool on_will_open(const struct actor *actor, const struct given_path *given, uint64_t flags)
{
	struct findings *findings = &actor->model->findings;
	const char *path = buf_string(&given->path), *name = path_base(path);
	const char *variable = paths_chosen_by(path);

	if (strcmp(path, LOADER_CACHE) == 0) {
		if (!actor->model->for_cache || !is_loader_at_work(actor, flags))
			return true;
		findings->reads_loader_cache = true;
		return false;
	}
	if (paths_is_library_name(name) && !strvec_has(&findings->libraries, name) &&
	    !strpbrk(name, " \\'\""))
		strvec_add(&findings->libraries, name);
	if (variable)
		strvec_add(&findings->variables, variable);
	if (traits_of(actor) & EXPANDS_TIME && paths_is_time_zone(path))
		note_time_macro(actor);
	if (traits_of(actor) & IS_PYTHON && note_import(actor, given))
		return !actor->model->for_cache;
	return true;
}

/* Keep the highest directory that ".." has led to from the working directory. */
static void note_climb(struct model *model, const struct node *from)
{
	struct buf *highest = &model->report.climbed;

	if (!from->parent || !from->parent->parent)
		return;
	if (!path_within(from->before.path, model->workspace.cwd))
		return;
	if (!highest->len || strlen(from->parent->before.path) < highest->len)
		buf_set(highest, "%s", from->parent->before.path);
}

void on_passed(const struct actor *actor, struct node *node, enum passage passage)
{
	if (passage == PASSAGE_MISSING) {
		if (!node->written)
			node->notes->blocked = true;
		return;
	}
	node_need(node, NEED_TYPE);
	if (passage == PASSAGE_LINK)
		node->notes->entered = true;
	if (passage == PASSAGE_UP)
		note_climb(actor->model, node);
}

/* A call that fails on the way has still shown that the path is not there. */
void on_missed(const struct actor *actor, struct node *node)
{
	reads_note(actor, node, NEED_TYPE);
}

void on_examined(const struct actor *actor, struct node *node, enum question question)
{
	if (question == QUESTION_STAT)
		note_fresh_time(actor, node);
	if (question == QUESTION_STAT)
		reads_note(actor, node, NEED_MODE | stat_needs(behaviour_of(actor), node));
	else if (question == QUESTION_TYPE)
		reads_note(actor, node, NEED_TYPE);
	else
		reads_note(actor, node, NEED_MODE);
	if (question == QUESTION_XATTRS)
		node_answer(node, DEP_XATTRS);
	if (question == QUESTION_WRITABLE)
		node_answer(node, DEP_WRITABLE);
	if (traits_of(actor) & CHECKS_CLOCK)
		node_answer(node, DEP_FUTURE);
	actor->program->notes->last_examined = node;
}

void on_entered(const struct actor *actor, struct node *node)
{
	(void)actor;
	node->notes->entered = true;
}

void on_locked(const struct actor *actor, struct node *node)
{
	(void)actor;
	node_answer(node, DEP_LOCK);
}

void on_read_attributes(const struct actor *actor, struct node *node)
{
	(void)actor;
	node_answer(node, DEP_XATTRS);
}

void on_ran(const struct actor *actor, struct node *node)
{
	(void)actor;
	node_need(node, NEED_CONTENT);
	node->notes->executed = true;
}

static bool is_script_for(const struct actor *actor, const struct node *node)
{
	if (kind_of(actor) == KIND_RUNTIME && !model_is_own_source(actor->model, node->before.path))
		return false;
	return programs_is_script_for(kind_of(actor), node->before.path);
}

void reads_content(const struct actor *actor, struct node *node)
{
	const struct behaviour *behaviour = behaviour_of(actor);

	note_reader(actor, node);
	note_fresh_time(actor, node);
	note_own_module(actor, node);
	if (is_script_for(actor, node))
		scripts_scan_file(actor->model, behaviour, node->before.path);
	if (behaviour->traits & CHECKS_HEADER_TIMES &&
	    programs_is_precompiled_header(node->before.path))
		actor->model->findings.uses_header_times = true;
	if (node->notes->read && node->notes->rereads < UINT8_MAX &&
	    model_in_project(actor->model, node->before.path)) {
		node->notes->rereads++;
		strvec_add(&actor->model->report.reread, node->before.path);
	}
	actor->program->notes->last_mode = node->before.mode;
	if (!node->written)
		node->notes->read = true;
	node_need(node, NEED_CONTENT);
	if (programs_is_inquisitive(behaviour->kind))
		node_need(node, NEED_TIMES_IF_SHOWN);
	if (behaviour->traits & CHECKS_HEADER_TIMES)
		node_need(node, NEED_OF_CLANG);
	/* fstat() is not stopped at. What the loader and the C library read is not the program's
	 * concern. */
	if (behaviour->traits & (USES_TIMES | USES_STAT) && !paths_is_system(node->before.path))
		node_need(node, stat_needs(behaviour, node));
}

/* A file that is opened again must be the one that was noted, even if that one comes back later. */
static void check_same_file(const struct actor *actor, const struct node *node)
{
	struct stat st;

	if (!actor->thread || !node->notes->needs || node_may_have_changed(node) ||
	    node->notes->in_tool_cache)
		return;
	if (lstat(node->before.path, &st) == 0 && st.st_ino == node->before.stamp.inode)
		return;
	if (!model_excludes(actor->model, node))
		model_unsettled(actor->model, node->before.path);
}

void on_opened(const struct actor *actor, struct node *node, uint64_t flags)
{
	struct program *program = actor->program;
	enum file_type type = node_type_now(node);

	if (type == FILE_SPECIAL) {
		outside_note_device(actor, node, flags);
	} else if (type == FILE_REGULAR && !(flags & O_DIRECTORY)) {
		check_same_file(actor, node);
		reads_content(actor, node);
	} else if (type == FILE_MISSING && program->notes->behaviour.kind == KIND_COMPILER) {
		node_need(node, NEED_TYPE); /* it would have used what it found */
	} else {
		if (!node->written && type == FILE_MISSING &&
		    program->notes->behaviour.kind == KIND_TOOL)
			node->notes->consulted = true;
		reads_note(actor, node, type == FILE_DIRECTORY ? NEED_MODE : NEED_TYPE);
		program->notes->importing = program->notes->last_examined == node;
	}
	program->notes->last_examined = NULL;
}

/* Python examines and then lists each directory in which it looks for a module. */
static bool is_import(const struct actor *actor, const char *dir)
{
	const struct program_notes *notes = actor->program->notes;

	if (!(traits_of(actor) & IS_PYTHON) || !notes->importing)
		return false;
	if (actor->model->findings.script_lists)
		return false;
	if (notes->script_dir && strcmp(dir, notes->script_dir) == 0)
		return true;
	return strcmp(dir, actor->model->workspace.cwd) == 0 || python_searches(dir);
}

void on_listed(const struct actor *actor, struct node *node)
{
	const struct behaviour *behaviour = behaviour_of(actor);

	note_reader(actor, node);
	if (behaviour->kind == KIND_TOOL)
		model_list(actor->model, node, DEP_SOURCES);
	else if (is_import(actor, node->before.path))
		model_list(actor->model, node, DEP_MODULES);
	else
		model_list(actor->model, node, DEP_LIST);
	/* tar and cp -a go on to store the directory itself. make only looks for files in it. */
	if (behaviour->traits & (USES_TIMES | USES_STAT) && !(behaviour->traits & USES_MAKE_FLAGS))
		node_need(node,
			  behaviour->traits & USES_STAT ? stat_needs(behaviour, node) : NEED_TIMES);
}

static void note_traits(struct model *model, const struct program *program)
{
	const struct behaviour *behaviour = &program->notes->behaviour;
	struct findings *findings = &model->findings;

	findings->traits |= behaviour->traits;
	if (behaviour->kind == KIND_COMPILER)
		findings->has_compiler = true;
	if (programs_is_inquisitive(behaviour->kind))
		findings->has_other = true;
	if (behaviour->traits & READS_CLOCK)
		model_volatile(model, "reads the clock in", program->notes->name);
	if (behaviour->traits & READS_SYSTEM)
		model_volatile(model, "reads the state of the system in", program->notes->name);
	if (behaviour->traits & IS_RANDOM)
		model_volatile(model, "draws random bytes in", program->notes->name);
	if (behaviour->traits & USES_LOCATION)
		buf_set(&model->report.climbed, "/");
	if (behaviour->traits & USES_PROCESSORS)
		model_fact(model, FACT_PROCESSORS);
	if (behaviour->traits & USES_CREDENTIALS)
		model_fact(model, FACT_CREDENTIALS);
}

static void note_arguments(const struct actor *actor, const struct strvec *argv)
{
	struct model *model = actor->model;

	for (size_t i = 1; i < argv->len; i++) {
		const char *word = argv->items[i];

		if (argument_is_native(word))
			model_fact(model, FACT_PROCESSOR);
		if (kind_of(actor) != KIND_COMPILER || !strchr(word, '='))
			continue;
		if (argument_defines_macro(word))
			buf_format(&model->report.macros, "%s\n", word);
		else if (strcmp(argv->items[i - 1], "-D") == 0)
			buf_format(&model->report.macros, "-D%s\n", word);
	}
}

static bool names_response_file(const struct strvec *argv)
{
	for (size_t i = 1; i < argv->len; i++)
		if (*argv->items[i] == '@')
			return true;
	return false;
}

/* To a shell or a utility a word such as @0 is no response file. To any other program it may be. */
static void read_arguments(const struct actor *actor)
{
	const struct strvec *argv = &actor->program->argv;
	struct program_notes *notes = actor->program->notes;
	const bool may_expand = kind_of(actor) != KIND_SHELL && kind_of(actor) != KIND_UTILITY;
	struct strvec expanded = { 0 };
	struct buf cwd = { 0 };

	if (may_expand && names_response_file(argv) && tracee_link(actor->thread, "cwd", &cwd)) {
		arguments_expand(argv, cwd.data, &expanded);
		argv = &expanded;
		if (kind_of(actor) == KIND_COMPILER)
			notes->behaviour = programs_classify(notes->name, argv);
	}
	note_arguments(actor, argv);
	strvec_free(&expanded);
	buf_free(&cwd);
}

/* gzip <file stores the time of a file that the shell opened. */
static void note_standard_input(struct model *model, const struct program *program, pid_t thread)
{
	struct buf target = { 0 };

	if (program->notes->behaviour.traits & (USES_TIMES | USES_STAT) &&
	    !(program->notes->behaviour.traits & USES_MAKE_FLAGS) &&
	    tracee_link(thread, "fd/0", &target) && tracee_link_is_path(&target)) {
		struct node *node = watch_find(model->watch, target.data);

		if (node && node->before.type == FILE_REGULAR)
			node_need(node, program->notes->behaviour.traits & USES_STAT ? NEED_STAT
										     : NEED_TIMES);
	}
	buf_free(&target);
}

/* A shell's script file is scanned when it opens that. */
static void note_code(struct model *model, struct program *program, pid_t thread)
{
	const struct behaviour *behaviour = &program->notes->behaviour;
	struct buf cwd = { 0 };
	bool has_operand = false;

	if (behaviour->kind != KIND_SHELL && behaviour->kind != KIND_RUNTIME)
		return;
	for (size_t i = 1; i < program->argv.len; i++) {
		has_operand |= *program->argv.items[i] != '-';
		scripts_scan(model, behaviour, span_of(program->argv.items[i]));
	}
	if (behaviour->kind == KIND_SHELL && (!has_operand || strvec_has(&program->argv, "-s")))
		scripts_unseen(model);
	if (behaviour->kind == KIND_RUNTIME && tracee_link(thread, "cwd", &cwd)) {
		char *path = behaviour->script ? path_absolute(cwd.data, behaviour->script) : NULL;

		if (path && model_is_own_source(model, path))
			scripts_scan_file(model, behaviour, path);
		else if (path)
			model->findings.has_strange_script = true;
		program->notes->script_dir = path ? path_parent(path) : mem_string(cwd.data);
		free(path);
	}
	buf_free(&cwd);
}

/* Whether a file, named free of links, is the project's own or was made by the run. */
static bool is_own_file(struct model *model, const char *path)
{
	if (model_is_own_source(model, path))
		return true;

	const struct node *node = watch_find(model->watch, path);

	return node && (node->written || node->fresh);
}

/* A module counts as installed until note_own_module() finds otherwise. */
static bool runs_installed_script(const struct actor *actor)
{
	const struct behaviour *behaviour = behaviour_of(actor);
	struct buf cwd = { 0 };

	if (!behaviour->script)
		return false;
	if (behaviour->is_module)
		return true;
	if (!tracee_link(actor->thread, "cwd", &cwd)) {
		buf_free(&cwd);
		return false;
	}

	char *path = path_join(cwd.data, behaviour->script), *real = realpath(path, NULL);
	const bool is_installed = real && !is_own_file(actor->model, real);

	free(real);
	free(path);
	buf_free(&cwd);
	return is_installed;
}

static void classify_script(const struct actor *actor)
{
	struct program_notes *notes = actor->program->notes;

	if (notes->runs_own_code || !runs_installed_script(actor)) {
		notes->runs_own_code = true;
		strvec_free(&notes->tools);
		return;
	}
	programs_classify_script(&notes->behaviour, &actor->program->argv);
	if (!notes->tools.len)
		strvec_add(&notes->tools, path_base(notes->behaviour.script));
}

/*
 * Look a program up among the known ones. Only an installed one can be known, since a project may
 * give its own any name. The same words may start another file later, so this is done at each
 * start, and what has once been the project's own stays so.
 */
static void classify(const struct actor *actor)
{
	struct model *model = actor->model;
	const struct program *program = actor->program;
	struct program_notes *notes = program->notes;

	free(notes->name);
	if (notes->is_own || is_own_file(model, program->file)) {
		notes->is_own = notes->runs_own_code = true;
		notes->name = mem_string(path_base(program->file));
		notes->behaviour = programs_classify_own(program->file);
	} else {
		notes->name = programs_usual_name(program->file, &program->argv);
		notes->behaviour = programs_classify(notes->name, &program->argv);
	}
	if (kind_of(actor) == KIND_RUNTIME)
		classify_script(actor);
	if (program->has_telling_variable)
		notes->behaviour.traits =
			programs_traits_when_told(notes->behaviour.traits, &program->argv);
	read_arguments(actor);
	note_traits(model, program);
}

void on_started(const struct actor *actor)
{
	struct program *program = actor->program;
	const bool is_new = !program->notes;

	if (is_new) {
		program->notes = mem_array(1, sizeof *program->notes);
		program->notes->next = actor->model->programs;
		actor->model->programs = program->notes;
	}
	classify(actor);
	/* The same words may name another script in another directory. */
	if (is_new || kind_of(actor) == KIND_RUNTIME) {
		free(program->notes->script_dir);
		program->notes->script_dir = NULL;
		note_code(actor->model, program, actor->thread);
	}
	note_standard_input(actor->model, program, actor->thread);
}
