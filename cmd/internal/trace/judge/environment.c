#include "trace/judge/environment.h"

#include "deps/machine.h"
#include "known/make.h"
#include "known/shell.h"
#include "known/variables.h"
#include "trace/judge/scripts.h"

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

/* An incidental variable counts if the command line, a script or a file of the project names it. */
static void find_named(const struct model *model, struct strvec *names)
{
	const struct demands *demands = &model->demands;

	script_find_incidental(buf_span(&demands->texts), names);
	for (size_t i = 0; i < demands->variables.len; i++)
		script_find_incidental(span_of(demands->variables.items[i]), names);
	for (size_t i = 0; i < model->nodes.len; i++) {
		const struct node *node = model->nodes.items[i];

		if ((node->read || node->executed) && !node->ignored &&
		    node->after.type == FILE_REGULAR &&
		    model_is_own_source(model, node->before.path))
			scripts_find_incidental_in(node->before.path, names);
	}
	if (demands->traits & USES_MAKE_FLAGS)
		make_add_inherited_variables(names);
}

void environment_report(struct model *model)
{
	struct demands *demands = &model->demands;
	struct manifest *inputs = &model->report.inputs;
	struct strvec names = { 0 };

	for (size_t i = 0; i < demands->facts.len; i++)
		manifest_add(inputs, DEP_FACT, demands->facts.items[i], NULL);
	if (demands->reads_loader_cache)
		add_joined(model, DEP_LIBRARIES, &demands->libraries);
	if (demands->traits & SHOWS_VARIABLES) {
		manifest_add(inputs, DEP_ENVIRONMENT, "all", NULL);
	} else if (demands->has_compiler && !demands->has_other &&
		   !(demands->traits & USES_ANY_VARIABLE)) {
		manifest_add(inputs, DEP_VARIABLES, variables_of_compiles, NULL);
		add_joined(model, DEP_VARIABLES, &demands->variables);
	} else {
		manifest_add(inputs, DEP_ENVIRONMENT, "most", NULL);
		find_named(model, &names);
		add_joined(model, DEP_VARIABLES, &names);
	}
	strvec_free(&names);
}
