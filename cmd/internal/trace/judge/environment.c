/* The facts of the machine and the variables that a result rests on. */
#include "trace/judge/observe.h"

#include "known/make.h"
#include "known/variables.h"

#include <string.h>

#define LARGEST_SEARCHED (32 * MIB)

static void add_joined(struct model *model, enum dep_kind kind, struct strvec *words)
{
	struct buf list = { 0 };

	strvec_sort(words);
	for (size_t i = 0; i < words->len; i++)
		buf_format(&list, "%s%s", i ? " " : "", words->items[i]);
	if (list.len)
		manifest_add(&model->report.inputs, kind, list.data, NULL);
	buf_free(&list);
}

/* In a compile, the rows say what the compilers, shells and utilities read. */
static bool is_part_of_compile(const struct model *model, const struct observed *observed)
{
	return model->findings.has_compiler &&
	       !programs_is_inquisitive(observed->program->notes->behaviour.kind);
}

static bool may_read_any_variable(const struct model *model, const struct observed *observed)
{
	const enum program_kind kind = observed->program->notes->behaviour.kind;

	if (is_part_of_compile(model, observed))
		return false;
	if (kind != KIND_UNKNOWN && kind != KIND_UTILITY)
		return true;
	return observed->has_environ || observed_is_blind(observed);
}

/* What the programs of a run, taken together, may have read without asking. */
struct reach {
	bool any_variable;
	bool unvouched; /* one with no row may have, at the bidding of any file that it read */
	bool beyond_compile;
};

static struct reach reach_of(const struct model *model)
{
	const struct observed *observed = model->observations->programs;
	struct reach reach = { .any_variable =
				       !observed || model->findings.traits & USES_ANY_VARIABLE };

	for (; observed; observed = observed->next) {
		if (!is_part_of_compile(model, observed))
			reach.beyond_compile = true;
		if (!may_read_any_variable(model, observed))
			continue;
		reach.any_variable = true;
		if (!observed_is_vouched(observed))
			reach.unvouched = true;
	}
	return reach;
}

static void find_named_in(const char *path, struct strvec *names)
{
	struct buf text = { 0 };

	if (io_read_file(path, &text, LARGEST_SEARCHED))
		variables_find_incidental(buf_span(&text), names);
	buf_free(&text);
}

/* Installed machine code asks for its variables by getenv(), unless it is static. */
static bool is_searched(const struct model *model, const struct node *node, struct reach reach)
{
	const char *path = node->before.path;

	if (!node->notes->read && !node->notes->executed)
		return false;
	if (node->notes->ignored || node->notes->after.type != FILE_REGULAR)
		return false;
	if (model_is_own_source(model, path))
		return true;
	if (!reach.unvouched)
		return false;
	if (!node->notes->read)
		return strvec_has(&model->observations->static_runs, path);
	return !runtime_may_be_library(path);
}

/* An incidental variable counts if the command line, a script or a file that was read names it. */
static void find_named(const struct model *model, struct reach reach, struct strvec *names)
{
	const struct findings *findings = &model->findings;

	variables_find_incidental(buf_span(&findings->texts), names);
	for (size_t i = 0; i < findings->variables.len; i++)
		variables_find_incidental(span_of(findings->variables.items[i]), names);
	for (size_t i = 0; i < model->tree.nodes.len; i++)
		if (is_searched(model, model->tree.nodes.items[i], reach))
			find_named_in(model->tree.nodes.items[i]->before.path, names);
	if (findings->traits & USES_MAKE_FLAGS)
		make_add_inherited_variables(names);
}

static void add_most_variables(struct model *model, struct reach reach)
{
	const struct strvec *asked = &model->observations->variables;
	struct strvec names = { 0 };

	manifest_add(&model->report.inputs, DEP_ENVIRONMENT, "most", NULL);
	find_named(model, reach, &names);
	for (size_t i = 0; i < asked->len; i++)
		if (variable_is_incidental(asked->items[i]))
			strvec_add(&names, asked->items[i]);
	add_joined(model, DEP_VARIABLES, &names);
	strvec_free(&names);
}

static void add_asked_variables(struct model *model, struct reach reach)
{
	const struct strvec *asked = &model->observations->variables;
	struct findings *findings = &model->findings;

	if (findings->has_compiler)
		manifest_add(&model->report.inputs, DEP_VARIABLES, variables_of_compiles, NULL);
	if (reach.beyond_compile)
		manifest_add(&model->report.inputs, DEP_VARIABLES, variables_of_c_library, NULL);
	for (size_t i = 0; i < asked->len; i++)
		if (!findings->has_compiler || !words_match(variables_of_compiles, asked->items[i]))
			strvec_add(&findings->variables, asked->items[i]);
	add_joined(model, DEP_VARIABLES, &findings->variables);
}

void environment_report(struct model *model)
{
	struct findings *findings = &model->findings;
	const struct reach reach = reach_of(model);

	for (size_t i = 0; i < findings->facts.len; i++)
		manifest_add(&model->report.inputs, DEP_FACT, findings->facts.items[i], NULL);
	if (findings->reads_loader_cache)
		add_joined(model, DEP_LIBRARIES, &findings->libraries);
	if (findings->traits & SHOWS_VARIABLES)
		manifest_add(&model->report.inputs, DEP_ENVIRONMENT, "all", NULL);
	else if (reach.any_variable)
		add_most_variables(model, reach);
	else
		add_asked_variables(model, reach);
}
