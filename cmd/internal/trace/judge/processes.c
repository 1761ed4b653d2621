#include "trace/judge/processes.h"

#include "base/mem.h"
#include "base/path.h"
#include "base/strvec.h"
#include "deps/machine.h"
#include "known/shell.h"
#include "trace/judge/resolve.h"
#include "trace/judge/scripts.h"
#include "trace/watch/tracee.h"

#include <stdlib.h>
#include <string.h>

static void note_traits(struct model *model, const struct program *program)
{
	const struct behaviour *behaviour = &program->behaviour;
	struct demands *demands = &model->demands;

	demands->traits |= behaviour->traits;
	demands->has_compiler |= behaviour->kind == KIND_COMPILER;
	demands->has_other |= behaviour->kind == KIND_UNKNOWN || behaviour->kind > KIND_UTILITY;
	if (behaviour->traits & READS_CLOCK)
		model_volatile(model, "reads the clock in", program->name);
	if (behaviour->traits & READS_SYSTEM)
		model_volatile(model, "reads the state of the system in", program->name);
	if (behaviour->traits & IS_RANDOM)
		model_volatile(model, "draws random bytes in", program->name);
	if (behaviour->traits & USES_LOCATION)
		buf_set(&model->report.climbed, "/");
	if (behaviour->traits & USES_PROCESSORS)
		model_fact(model, FACT_PROCESSORS);
	if (behaviour->traits & USES_CREDENTIALS)
		model_fact(model, FACT_CREDENTIALS);
}

static void note_arguments(struct model *model, const struct program *program)
{
	for (size_t i = 1; i < program->argv.len; i++) {
		const char *word = program->argv.items[i];

		if (strstr(word, "=native"))
			model_fact(model, FACT_PROCESSOR);
		if (program->behaviour.kind == KIND_COMPILER && span_starts(span_of(word), "-D") &&
		    strchr(word, '/'))
			buf_format(&model->report.macros, "%s\n", word);
	}
}

/* gzip <file stores the time of a file that the shell opened. */
static void note_standard_input(struct model *model, const struct program *program, pid_t thread)
{
	struct buf target = { 0 };

	if (program->behaviour.traits & (USES_TIMES | USES_STAT) &&
	    !(program->behaviour.traits & USES_MAKE_FLAGS) &&
	    tracee_link(thread, "fd/0", &target) && tracee_link_is_path(&target)) {
		struct node *node = resolve(model, &(struct route){ .path = target.data }).node;

		if (node && node->before.type == FILE_REGULAR)
			node_need(node,
				  program->behaviour.traits & USES_STAT ? NEED_STAT : NEED_TIMES);
	}
	buf_free(&target);
}

/* A shell's script file is scanned when it opens that. */
static void note_code(struct model *model, struct program *program, pid_t thread)
{
	const struct behaviour *behaviour = &program->behaviour;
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
			model->demands.has_strange_script = true;
		program->script_dir = path ? path_parent(path) : mem_string(cwd.data);
		free(path);
	}
	buf_free(&cwd);
}

static struct program *add_program(struct processes *processes, const struct model *model,
				   const char *file, struct span command, struct xxh identity)
{
	struct program *program = mem_array(1, sizeof *program);

	for (struct wire in = { .rest = command }; wire_more(&in);)
		strvec_add(&program->argv, wire_string(&in));
	program->name =
		programs_usual_name(file, &program->argv, !model_is_own_source(model, file));
	program->behaviour = programs_classify(program->name, &program->argv);
	program->identity = identity;
	program->number = processes->programs.len;
	index_add(&processes->program_index, xxh_short(identity), program->number);
	*VEC_ADD(&processes->programs) = program;
	return program;
}

static struct program *identify(struct processes *processes, struct model *model, pid_t thread)
{
	struct buf text = { 0 };
	struct program *program = NULL;

	tracee_link(thread, "exe", &text);

	/* A script from autoconf exports this variable. Its ls is not the same program as
	 * another's. */
	bool is_autoconf_ls = words_match("ls gnuls", path_base(buf_string(&text))) &&
			      tracee_has_variable(thread, AUTOCONF_VARIABLE);

	buf_add_char(&text, '\0');
	buf_add_char(&text, (char)is_autoconf_ls);

	size_t start = text.len;

	tracee_file(thread, "cmdline", &text);

	struct xxh identity = xxh_of(buf_span(&text));
	struct index_probe probe = index_probe(&processes->program_index, xxh_short(identity));

	while (!program && index_next(&probe))
		if (xxh_equal(processes->programs.items[probe.position]->identity, identity))
			program = processes->programs.items[probe.position];

	bool is_new = !program;

	if (is_new) {
		program = add_program(processes, model, text.data,
				      span_after(buf_span(&text), start), identity);
		if (is_autoconf_ls)
			program->behaviour.traits =
				programs_autoconf_ls(program->behaviour.traits, &program->argv);
		note_traits(model, program);
		note_arguments(model, program);
	}
	/* The same words may name another script in another directory. */
	if (is_new || program->behaviour.kind == KIND_RUNTIME) {
		free(program->script_dir);
		program->script_dir = NULL;
		note_code(model, program, thread);
	}
	note_standard_input(model, program, thread);
	buf_free(&text);
	return program;
}

static struct thread *thread_for(struct processes *processes, pid_t id, bool *is_new)
{
	const uint32_t hash = (uint32_t)id * 0x9e3779b1U;
	struct index_probe probe = index_probe(&processes->thread_index, hash);

	*is_new = false;
	while (index_next(&probe))
		if (processes->threads.items[probe.position].id == id)
			return &processes->threads.items[probe.position];
	*is_new = true;
	index_add(&processes->thread_index, hash, processes->threads.len);
	VEC_ADD(&processes->threads)->id = id;
	return &processes->threads.items[processes->threads.len - 1];
}

/* A process may have rewritten its arguments by the time that it starts a thread. */
struct program *processes_program(struct processes *processes, struct model *model, pid_t thread)
{
	bool is_new, unused;
	struct program *program = thread_for(processes, thread, &is_new)->program;

	if (!program && is_new)
		program = thread_for(processes, tracee_process(thread), &unused)->program;
	if (!program)
		program = identify(processes, model, thread);
	thread_for(processes, thread, &unused)->program = program;
	return program;
}

void processes_exec(struct processes *processes, pid_t thread)
{
	enum { FAR_BACK = 4096 };
	bool is_new;

	/* Ids that start over would meet those of processes long gone. */
	for (size_t i = 0; thread < processes->last_exec - FAR_BACK && i < processes->threads.len;
	     i++)
		processes->threads.items[i].program = NULL;
	processes->last_exec = thread;
	thread_for(processes, thread, &is_new)->program = NULL;
	thread_for(processes, tracee_process(thread), &is_new)->program = NULL;
}

void processes_free(struct processes *processes)
{
	for (size_t i = 0; i < processes->programs.len; i++) {
		struct program *program = processes->programs.items[i];

		strvec_free(&program->argv);
		free(program->name);
		free(program->script_dir);
		free(program);
	}
	free(processes->programs.items);
	free(processes->threads.items);
	index_free(&processes->program_index);
	index_free(&processes->thread_index);
}
