#include "store/finder.h"

#include "store/xxh.h"

static struct index_probe probe_for(struct finder *finder, finder_name *name_at, size_t count,
				    struct span name)
{
	struct index *index = &finder->index;

	index_reserve(index, count);
	while (index->len < count)
		index_add(index, xxh_short(xxh_of(name_at(finder, index->len))), index->len);
	return index_probe(index, xxh_short(xxh_of(name)));
}

size_t finder_find(struct finder *finder, finder_name *name_at, size_t count, struct span name)
{
	if (finder->next < count && span_equal(name_at(finder, finder->next), name))
		return finder->next++;
	struct index_probe probe = probe_for(finder, name_at, count, name);

	while (index_next(&probe)) {
		if (span_equal(name_at(finder, probe.position), name)) {
			finder->next = probe.position + 1;
			return probe.position;
		}
	}
	return count;
}

void finder_free(struct finder *finder)
{
	index_free(&finder->index);
	finder->next = 0;
}
