#include "trace/judge/observe.h"

#include "base/mem.h"
#include "base/path.h"
#include "base/program.h"
#include "known/variables.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

void observations_init(struct model *model)
{
	model->observations = mem_array(1, sizeof *model->observations);
}

void observations_free(struct model *model)
{
	struct observations *all = model->observations;

	if (!all)
		return;
	while (all->programs) {
		struct observed *observed = all->programs;

		all->programs = observed->next;
		free(observed);
	}
	strvec_free(&all->variables);
	strvec_free(&all->static_runs);
	buf_free(&all->draw);
	free(all);
	model->observations = NULL;
}

static void doubt_draw(struct model *model, const char *what, const char *object)
{
	if (!model->observations->draw.len)
		buf_format(&model->observations->draw, "it %s %s", what, object);
	model_doubt(model, DOUBT_DRAW, what, object);
}

static void doubt_unseen(struct model *model, const char *name)
{
	model_doubt(model, DOUBT_CLOCK, "may read the clock or draw unseen in", name);
	model_doubt(model, DOUBT_DRAW, "may read the clock or draw unseen in", name);
}

/* A static program may end without any call at which it would be met. */
void observe_ran(const struct actor *actor, struct node *node)
{
	const char *path = node->before.path;

	if (!node->notes->executed && !runtime_is_c_library(path) && loader_is_static(path))
		strvec_add(&actor->model->observations->static_runs, path);
	on_ran(actor, node);
}

static bool is_vouched(const struct actor *actor)
{
	const struct behaviour *behaviour = behaviour_of(actor);
	struct buf cwd = { 0 };

	if (behaviour->kind == KIND_RUNTIME)
		return false;
	if (behaviour->kind == KIND_UNKNOWN)
		return behaviour->traits & ONLY_SEEDS;
	if (!runtime_is_awk(actor->program->notes->name))
		return true;

	const bool is_sure = tracee_link(actor->thread, "cwd", &cwd) &&
			     !runtime_awk_is_unsure(&actor->program->argv, cwd.data);

	buf_free(&cwd);
	return is_sure;
}

/* What an executable or a library imports shows what it can do that no call will show. */
static void note_imports(struct model *model, struct observed *observed, const char *path,
			 bool is_own)
{
	const struct program_notes *notes = observed->program->notes;
	struct imports imports = { 0 };

	if (notes->behaviour.kind != KIND_UNKNOWN && notes->behaviour.kind != KIND_UTILITY)
		return;
	/* In a compile, the rows answer for the utilities. */
	if (notes->behaviour.kind == KIND_UTILITY && model->findings.has_compiler)
		return;
	if (!loader_imports(path, &imports) || runtime_goes_round_libc(&imports.sections))
		observed->is_opaque = true;
	for (size_t i = 0; i < imports.symbols.len; i++) {
		const enum import_kind kind = runtime_import_kind(imports.symbols.items[i]);

		if (kind == IMPORT_ENVIRONMENT)
			observed->has_environ = true;
		if (kind == IMPORT_FILE_TIMES && is_own)
			observed->uses_times = true;
		if (kind == IMPORT_PROCESSOR_DRAW && !observed->is_vouched)
			model_doubt(model, DOUBT_DRAW, "may draw from the processor in",
				    notes->name);
	}
	strvec_free(&imports.symbols);
	strvec_free(&imports.sections);
}

static void note_times(const struct observed *observed, struct node *node)
{
	if (observed->uses_times && node->before.type == FILE_REGULAR &&
	    !paths_is_system(node->before.path))
		node_need(node, NEED_TIMES);
}

/* The same words may be classified anew, as when they name another script. The worst counts. */
static void meet(const struct actor *actor)
{
	struct observations *all = actor->model->observations;
	struct program_notes *notes = actor->program->notes;
	struct observed *observed = notes->observed;
	const bool is_new = !observed;

	if (is_new) {
		observed = mem_array(1, sizeof *observed);
		*observed = (struct observed){ .program = actor->program,
					       .next = all->programs,
					       .is_vouched = true };
		all->programs = notes->observed = observed;
	}
	if (!is_vouched(actor))
		observed->is_vouched = false;
	if (is_new && !notes->is_own)
		observed->start_up = runtime_start_up(notes->name);
	if (observed->start_up && observed->start_up->seed_variable &&
	    tracee_has_variable(actor->thread, observed->start_up->seed_variable))
		observed->has_fixed_seed = true;
	/* The run may have built it again since it last started, as a configure script does. */
	if (is_new || notes->is_own)
		note_imports(actor->model, observed, actor->program->file, notes->is_own);
}

void observe_started(const struct actor *actor)
{
	struct buf input = { 0 };

	on_started(actor);
	meet(actor);

	const struct observed *observed = actor->program->notes->observed;

	/* A shell may have opened a file for it. */
	if (observed->uses_times && tracee_link(actor->thread, "fd/0", &input) &&
	    tracee_link_is_path(&input)) {
		struct node *node = watch_find(actor->watch, input.data);

		if (node)
			note_times(observed, node);
	}
	buf_free(&input);
}

void observe_opened(const struct actor *actor, struct node *node, uint64_t flags)
{
	struct observed *observed = actor->program->notes->observed;
	const char *path = node->before.path;

	on_opened(actor, node, flags);
	if (!observed || node_type_now(node) != FILE_REGULAR)
		return;
	/* The loader's own calls never come through the log. */
	if (!actor->thread || !runtime_may_be_library(path))
		note_times(observed, node);
	else if (!runtime_is_c_library(path) && !observed->is_opaque)
		note_imports(actor->model, observed, path, model_is_own_source(actor->model, path));
}

void on_read_clock(const struct actor *actor, enum clock_reading reading)
{
	struct observed *observed = actor->program->notes->observed;

	if (!observed)
		return;
	if (reading == READING_SECONDS)
		observed->seen.seconds++;
	else
		observed->seen.exact_times++;
}

void on_drew(const struct actor *actor, uint64_t len, uint64_t flags)
{
	struct observed *observed = actor->program->notes->observed;

	if (!observed || !len)
		return;
	/* A runtime whose start-up is not known is in doubt whatever it does. */
	if (kind_of(actor) == KIND_RUNTIME && !observed->start_up)
		return;
	if (observed->start_up && runtime_draw_is_seed(observed->start_up, len, flags))
		observed->seen.seeds++;
	else if (!observed_is_vouched(observed) && runtime_draw_is_for_table(len, flags))
		model_doubt(actor->model, DOUBT_TABLE, "seeds a hash table in",
			    actor->program->notes->name);
	else if (!observed_is_vouched(observed))
		doubt_draw(actor->model, "draws random bytes in", actor->program->notes->name);
}

static bool is_starting(const struct observed *observed)
{
	return observed->seen.seconds < observed->program->library_loads;
}

/* A shell or a utility opens such a device only when it is told to. */
void observe_random_device(const struct actor *actor, const char *path)
{
	struct observed *observed = actor->program->notes->observed;

	/* Releases differ in how often they open it, but all do so before they first read the
	 * clock. */
	if (observed && observed->start_up && observed->start_up->devices && is_starting(observed))
		observed->seen.devices++;
	else if (kind_of(actor) == KIND_RUNTIME || !(traits_of(actor) & ONLY_SEEDS))
		doubt_draw(actor->model, "draws random bytes from", path);
}

static bool variable_counts(const struct actor *actor, const char *name)
{
	const struct observed *observed = actor->program->notes->observed;

	if (variable_is_ours(name))
		return false;
	if (!observed || !observed_is_vouched(observed))
		return true;
	if (variable_is_routine(name))
		return false;
	/* A compiler asks for any other only because a source or a spec file tells it to. */
	return kind_of(actor) == KIND_COMPILER || !variable_is_incidental(name);
}

/* Names are kept in lists of globs, so an odd byte becomes a glob that matches it. */
void on_asked_variable(const struct actor *actor, const char *name)
{
	struct strvec *variables = &actor->model->observations->variables;

	if (!*name || strvec_has(variables, name) || !variable_counts(actor, name))
		return;

	char *glob = mem_string(name);

	for (char *at = glob; *at; at++)
		if (!isalnum((uint8_t)*at) && *at != '_')
			*at = '?';
	strvec_adopt(variables, glob);
}

/* What was taken for a tool may turn out to be a module of the project. */
bool observed_is_vouched(const struct observed *observed)
{
	return observed->is_vouched && observed->program->notes->behaviour.kind != KIND_RUNTIME;
}

bool observed_is_blind(const struct observed *observed)
{
	return observed->is_opaque || !observed->program->library_loads;
}

/* Each exec has one start-up. A forked child has none, and adds to the counts of its parent. */
static void conclude_program(struct model *model, const struct observed *observed)
{
	const struct program_notes *notes = observed->program->notes;
	const struct start_up *seen = &observed->seen;
	const struct start_up each =
		observed->start_up ? *observed->start_up : (struct start_up){ 0 };
	const unsigned starts = observed->program->library_loads;

	if (seen->seconds > starts * each.seconds || seen->exact_times > starts * each.exact_times)
		model_doubt(model, DOUBT_CLOCK, "reads the clock in", notes->name);
	if (observed_is_blind(observed) ||
	    (notes->behaviour.kind == KIND_RUNTIME && !observed->start_up)) {
		doubt_unseen(model, notes->name);
		return;
	}
	if (seen->seeds > starts * each.seeds ||
	    seen->devices > starts * (each.devices - observed->has_fixed_seed))
		doubt_draw(model, "draws random bytes in", notes->name);
}

static bool was_met(const struct observations *all, const char *path)
{
	for (const struct observed *observed = all->programs; observed; observed = observed->next)
		if (strcmp(observed->program->file, path) == 0)
			return true;
	return false;
}

void observations_conclude(struct model *model)
{
	const struct observations *all = model->observations;

	for (const struct observed *observed = all->programs; observed; observed = observed->next)
		if (!observed_is_vouched(observed))
			conclude_program(model, observed);
	for (size_t i = 0; i < all->static_runs.len; i++) {
		if (was_met(all, all->static_runs.items[i]))
			continue;
		doubt_unseen(model, path_base(all->static_runs.items[i]));
		model->findings.traits |= USES_ANY_VARIABLE;
	}
}
