#include "trace/judge/reads.h"

#include "base/mem.h"
#include "base/path.h"
#include "base/program.h"
#include "base/strvec.h"
#include "deps/machine.h"
#include "known/make.h"
#include "trace/judge/scripts.h"
#include "trace/judge/special_paths.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* How many interpreters the kernel will go through. */
enum { MOST_INTERPRETERS = 6 };

void reads_note(const struct observer *observer, struct node *node, unsigned needs)
{
	const struct behaviour *behaviour = &observer->program->behaviour;

	if (node->written)
		return;
	if (!(behaviour->traits & (OVERWRITES | REPLACES | CONSULTS | MAKES_PARENTS))) {
		node->needs |= needs;
		node->asked = true;
		return;
	}
	if (!programs_work_together(node->excusable_for, behaviour->kind))
		node->needs |= node->excusable;
	node->excusable |= needs;
	node->excusable_for = behaviour->kind;
	node->consulted |= (behaviour->traits & CONSULTS) != 0;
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
		return NEED_STAT | (behaviour->traits & USES_ACCESS_TIME ? NEED_ACCESS_TIME : 0);
	if (behaviour->traits & USES_TIMES)
		return node->before.type == FILE_DIRECTORY ? NEED_TIMES_IF_UNUSED : NEED_TIMES;
	return by_kind[behaviour->kind];
}

/* A call that fails on the way has still shown that the path is not there. */
static bool is_reached(const struct observer *observer, struct destination destination)
{
	if (destination.node && destination.blocker)
		reads_note(observer, destination.node, NEED_TYPE);
	return destination.node && !destination.blocker;
}

struct destination reads_examine(const struct observer *observer, const struct given_path *given,
				 bool follow, enum question question)
{
	if (special_paths_is_vain_search(observer->model, &given->path))
		return (struct destination){ 0 };

	struct destination destination = locate(observer, given, follow, INTENT_LOOK);
	struct node *node = destination.node;

	if (!is_reached(observer, destination))
		return destination;
	if (question == QUESTION_STAT)
		reads_note(observer, node,
			   NEED_MODE | stat_needs(&observer->program->behaviour, node));
	else
		reads_note(observer, node, question == QUESTION_TYPE ? NEED_TYPE : NEED_MODE);
	if (question == QUESTION_XATTRS || question == QUESTION_WRITABLE)
		node_answer(node, question == QUESTION_XATTRS ? DEP_XATTRS : DEP_WRITABLE);
	if (observer->program->behaviour.traits & CHECKS_CLOCK)
		node_answer(node, DEP_FUTURE);
	observer->program->last_examined = node;
	return destination;
}

void reads_special(const struct observer *observer, const struct node *node, uint64_t flags)
{
	const struct behaviour *behaviour = &observer->program->behaviour;
	struct model *model = observer->model;
	const char *path = node->before.path;

	if (words_match("/dev/random /dev/urandom", path)) {
		if (!(behaviour->traits & ONLY_SEEDS))
			model_volatile(model, "draws random bytes from", path);
	} else if (words_match("/dev/tty /dev/pts/[0-9]*", path)) {
		/*
		 * bash only makes sure that it has a terminal. Node opens its standard input again.
		 */
		if (!(behaviour->kind == KIND_SHELL && flags & O_NONBLOCK) &&
		    !special_paths_is_own_terminal(model, path, flags))
			model_incomplete(model, "it uses the terminal %s", path);
	} else if (!words_match("/dev/null /dev/zero /dev/full /dev/ptmx /dev/pts/ptmx", path) &&
		   !node_may_have_changed(node) && !model_excludes(model, node) &&
		   !make_is_jobserver_path(path)) {
		model_incomplete(model, "%s: a device or FIFO was opened", path);
	}
}

static bool is_script_for(const struct observer *observer, const struct node *node)
{
	const struct behaviour *behaviour = &observer->program->behaviour;

	return behaviour->kind == KIND_SHELL
		       ? !strstr(path_base(node->before.path), ".so") &&
				 !span_starts(span_of(node->before.path), "/usr/lib/locale/")
		       : behaviour->kind == KIND_RUNTIME &&
				 model_is_own_source(observer->model, node->before.path) &&
				 words_match("*.js *.mjs *.cjs *.pm *.pl *.rb *.lua",
					     node->before.path);
}

void reads_content(const struct observer *observer, struct node *node)
{
	const struct behaviour *behaviour = &observer->program->behaviour;
	bool may_show_times = behaviour->kind == KIND_UNKNOWN || behaviour->kind > KIND_UTILITY;

	if (is_script_for(observer, node))
		scripts_scan_file(observer->model, behaviour, node->before.path);
	if (behaviour->traits & CHECKS_HEADER_TIMES &&
	    words_match("*.pch *.gch *.pcm", node->before.path))
		observer->model->demands.uses_header_times = true;
	if (node->read && node->rereads < UINT8_MAX &&
	    model_in_project(observer->model, node->before.path)) {
		node->rereads++;
		strvec_add(&observer->model->report.reread, node->before.path);
	}
	observer->program->last_mode = node->before.mode;
	node->read |= !node->written;
	node_need(node, NEED_CONTENT | (may_show_times ? NEED_TIMES_IF_SHOWN : 0) |
				(behaviour->traits & CHECKS_HEADER_TIMES ? NEED_OF_CLANG : 0));
	/* fstat() is not stopped at. What the loader and the C library read is not the program's
	 * concern. */
	if (behaviour->traits & (USES_TIMES | USES_STAT) &&
	    !special_paths_is_system(node->before.path))
		node_need(node, stat_needs(behaviour, node));
}

/* A file that is opened again must be the one that was noted, even if that one comes back later. */
static void check_same_file(const struct observer *observer, const struct node *node)
{
	struct stat st;

	if (!observer->stop || !node->needs || node_may_have_changed(node) || node->in_tool_cache)
		return;
	if (lstat(node->before.path, &st) == 0 && st.st_ino == node->before.stamp.inode)
		return;
	if (!model_excludes(observer->model, node))
		model_unsettled(observer->model, node->before.path);
}

struct destination reads_open(const struct observer *observer, const struct given_path *given,
			      uint64_t flags)
{
	struct program *program = observer->program;
	bool follow = !(flags & O_NOFOLLOW);

	if (flags & O_PATH)
		return reads_examine(observer, given, follow,
				     flags & O_DIRECTORY ? QUESTION_TYPE : QUESTION_STAT);
	if (special_paths_opened(observer, given, flags))
		return (struct destination){ 0 };

	struct destination destination = locate(observer, given, follow, INTENT_READ);
	struct node *node = destination.node;

	if (!is_reached(observer, destination))
		return destination;

	enum file_type type = node_type_now(node);

	if (type == FILE_SPECIAL) {
		reads_special(observer, node, flags);
	} else if (type == FILE_REGULAR && !(flags & O_DIRECTORY)) {
		check_same_file(observer, node);
		reads_content(observer, node);
	} else if (type == FILE_MISSING && program->behaviour.kind == KIND_COMPILER) {
		node_need(node, NEED_TYPE); /* it would have used what it found */
	} else {
		node->consulted |= !node->written && type == FILE_MISSING &&
				   program->behaviour.kind == KIND_TOOL;
		reads_note(observer, node, type == FILE_DIRECTORY ? NEED_MODE : NEED_TYPE);
		program->importing = program->last_examined == node;
	}
	program->last_examined = NULL;
	return destination;
}

/* Python examines and then lists each directory in which it looks for a module. */
static bool is_import(const struct observer *observer, const struct node *dir)
{
	const struct program *program = observer->program;
	char *marker = path_join(dir->before.path, "__init__.py");
	bool is = program->behaviour.traits & IS_PYTHON && program->importing &&
		  !observer->model->demands.script_lists &&
		  (strcmp(dir->before.path, program->script_dir ? program->script_dir : "") == 0 ||
		   strcmp(dir->before.path, observer->model->workspace.cwd) == 0 ||
		   access(marker, F_OK) == 0 || strstr(dir->before.path, "/lib/python"));

	free(marker);
	return is;
}

void reads_list(const struct observer *observer, struct node *node)
{
	const struct behaviour *behaviour = &observer->program->behaviour;

	model_list(observer->model, node,
		   behaviour->kind == KIND_TOOL ? DEP_SOURCES
		   : is_import(observer, node)  ? DEP_MODULES
						: DEP_LIST);
	/* tar and cp -a go on to store the directory itself. make only looks for files in it. */
	if (behaviour->traits & (USES_TIMES | USES_STAT) && !(behaviour->traits & USES_MAKE_FLAGS))
		node_need(node,
			  behaviour->traits & USES_STAT ? stat_needs(behaviour, node) : NEED_TIMES);
}

void reads_exec(const struct observer *observer, const struct given_path *given, bool follow)
{
	if (special_paths_is_vain_search(observer->model, &given->path))
		return;

	struct destination next = locate(observer, given, follow, INTENT_READ);

	observer->model->latest.executed = next.blocker ? NULL : next.node;
	for (int depth = 0; is_reached(observer, next) && depth < MOST_INTERPRETERS; depth++) {
		struct node *node = next.node;
		struct given_path interpreter = { 0 };

		node_need(node, NEED_CONTENT);
		node->executed = true;

		next = (struct destination){ 0 };
		if (node_type_now(node) == FILE_REGULAR &&
		    loader_interpreter(node->before.path, &interpreter.path) &&
		    locate_start(observer, AT_FDCWD, &interpreter))
			next = locate(observer, &interpreter, true, INTENT_READ);
		given_path_free(&interpreter);
	}
}
