#include "why/facts.h"

#include "base/mem.h"

#include <stdlib.h>

static int by_name(const void *a, const void *b)
{
	const struct fact *first = a, *second = b;
	int order = span_compare(first->pair.name, second->pair.name);

	return order ? order : (first->nth > second->nth) - (first->nth < second->nth);
}

struct facts facts_of(struct span pairs)
{
	struct wire in = { .rest = pairs };
	struct facts facts = { 0 };
	struct fact fact = { 0 };

	for (struct span last = span_of(""); pairs_next(&in, &fact.pair); last = fact.pair.name) {
		fact.nth = span_equal(last, fact.pair.name) ? fact.nth + 1 : 1;
		fact.discovered |= span_equal(last, span_of("input"));
		*VEC_ADD(&facts) = fact;
	}
	VEC_SORT(&facts, by_name);
	return facts;
}

struct differences facts_compare(const struct facts *old, const struct facts *new, bool complete)
{
	struct differences found = { 0 };

	for (size_t i = 0, j = 0; i < old->len || j < new->len;) {
		int order = i == old->len   ? 1
			    : j == new->len ? -1
					    : by_name(&old->items[i], &new->items[j]);

		if (order == 0 && !span_equal(old->items[i].pair.value, new->items[j].pair.value))
			*VEC_ADD(&found) =
				(struct difference){ .old = &old->items[i], .new = &new->items[j] };
		else if (order < 0 && (complete || !old->items[i].discovered))
			VEC_ADD(&found)->old = &old->items[i];
		else if (order > 0 && (complete || !new->items[j].discovered))
			VEC_ADD(&found)->new = &new->items[j];
		i += order <= 0;
		j += order >= 0;
	}
	return found;
}

const struct fact *facts_either(struct difference difference)
{
	return difference.new ? difference.new : difference.old;
}
