#include "trace/judge/special_paths.h"

#include "base/mem.h"
#include "base/path.h"
#include "base/strvec.h"
#include "deps/machine.h"
#include "trace/judge/scripts.h"
#include "trace/watch/tracee.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool is_in_search_path(struct span dir)
{
	for (const char *at = getenv("PATH"); at; at = strchr(at, ':') ? strchr(at, ':') + 1 : NULL)
		if (span_equal(dir, span_from(at, strcspn(at, ":"))))
			return true;
	return false;
}

bool special_paths_is_vain_search(struct model *model, const struct buf *path)
{
	const char *text = buf_string(path), *name = path_base(text);
	struct stat st;

	if (!model->for_cache || *text != '/' || !*name || *name == '.' ||
	    !is_in_search_path(span_from(text, (size_t)(name - 1 - text))) ||
	    model_in_project(model, text))
		return false;
	manifest_add(&model->report.inputs, DEP_PROGRAM, name, NULL);
	return lstat(text, &st) != 0;
}

/* With SOURCE_DATE_EPOCH only __TIMESTAMP__, the time of the source, is left to vary. */
static void note_time_macro(const struct observer *observer)
{
	if (observer->stop ? tracee_has_variable(observer->stop->thread, "SOURCE_DATE_EPOCH")
			   : getenv("SOURCE_DATE_EPOCH") != NULL)
		observer->model->demands.fixes_time_macros = true;
	else
		model_volatile(observer->model, "expands", "__DATE__ or __TIME__");
}

/*
 * Python has examined DIR/NAME.py, and now tries DIR/__pycache__/NAME.TAG.pyc, which it uses if
 * that was made from the source as it is. So the source's content says all.
 */
static bool note_import(const struct observer *observer, const struct given_path *given)
{
	const char *path = given->path.data, *name = path_base(path);
	struct given_path source = { .start = given->start };

	observer->program->draws_key |=
		strstr(path, "/multiprocessing/__pycache__/process.") != NULL;
	buf_format(&source.path, "%.*s%.*s.py", (int)(strstr(path, "__pycache__/") - path), path,
		   (int)strcspn(name, "."), name);

	struct destination found = locate(observer, &source, true, INTENT_READ);
	bool is_import = found.node && !found.blocker &&
			 found.node == observer->program->last_examined &&
			 node_type_now(found.node) == FILE_REGULAR;

	if (is_import) {
		found.node->read |= !found.node->written;
		node_need(found.node, NEED_CONTENT);
	}
	if (is_import && model_is_own_source(observer->model, found.node->before.path))
		scripts_scan_file(observer->model, &observer->program->behaviour,
				  found.node->before.path);
	buf_free(&source.path);
	return is_import && observer->model->for_cache;
}

bool special_paths_opened(const struct observer *observer, const struct given_path *given,
			  uint64_t flags)
{
	const struct program *program = observer->program;
	struct demands *demands = &observer->model->demands;
	const char *path = buf_string(&given->path), *name = path_base(path);

	if (strstr(name, ".so") && strcmp(path, LOADER_CACHE) != 0 &&
	    !strvec_has(&demands->libraries, name) && !strpbrk(name, " \\'\""))
		strvec_add(&demands->libraries, name);
	if (strstr(path, "terminfo/"))
		strvec_add(&demands->variables, "TERM");
	if (program->behaviour.traits & EXPANDS_TIME &&
	    (strcmp(path, "/etc/localtime") == 0 || strstr(path, "/zoneinfo/")))
		note_time_macro(observer);
	if (program->behaviour.traits & IS_PYTHON && strstr(path, "__pycache__/") &&
	    words_match("*.pyc", name))
		return note_import(observer, given);
	if (strcmp(path, LOADER_CACHE) != 0 || !observer->model->for_cache)
		return false;
	/* The loader's own calls never come through the log. */
	if (!observer->stop || flags != (O_RDONLY | O_CLOEXEC) ||
	    words_match("ldconfig*", program->name) || strvec_has(&program->argv, path))
		return false;
	demands->reads_loader_cache = true;
	return true;
}

bool special_paths_is_system(const char *path)
{
	return words_match("/usr/bin* /usr/sbin* /usr/lib* /usr/include* /usr/share* "
			   "/usr/local/lib* /usr/local/bin* /lib* /bin/* /sbin/* "
			   "/etc/ld.so.* /etc/passwd /etc/group /etc/nsswitch.conf /etc/localtime "
			   "/etc/locale.alias",
			   path);
}

bool special_paths_is_own_terminal(const struct model *model, const char *path, uint64_t flags)
{
	const struct node *dev = model_find_child(model, model->root, span_of("dev"));

	/* run-cached watches its own terminal for reads. */
	if (model->terminal && strcmp(path, model->terminal) == 0)
		return model->for_cache && (flags & O_ACCMODE) != O_WRONLY;
	return strcmp(path, "/dev/tty") != 0 && dev &&
	       model_find_child(model, dev, span_of("ptmx"));
}
