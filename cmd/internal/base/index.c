#include "base/index.h"

#include "base/mem.h"

#include <stdlib.h>

static void place(struct index *index, struct index_slot slot)
{
	size_t at = slot.hash;

	while (index->slots[at & (index->cap - 1)].after)
		at++;
	index->slots[at & (index->cap - 1)] = slot;
}

void index_reserve(struct index *index, size_t count)
{
	struct index old = *index;

	if (count * 2 <= old.cap)
		return;
	for (index->cap = 16; index->cap < count * 2;)
		index->cap *= 2;
	index->slots = mem_array(index->cap, sizeof *index->slots);
	for (size_t i = 0; i < old.cap; i++)
		if (old.slots[i].after)
			place(index, old.slots[i]);
	free(old.slots);
}

void index_add(struct index *index, uint32_t hash, size_t position)
{
	index_reserve(index, ++index->len);
	place(index, (struct index_slot){ .hash = hash, .after = (uint32_t)position + 1 });
}

struct index_probe index_probe(const struct index *index, uint32_t hash)
{
	return (struct index_probe){ .index = index, .hash = hash, .slot = hash };
}

bool index_next(struct index_probe *probe)
{
	const struct index *index = probe->index;

	while (index->cap) {
		struct index_slot slot = index->slots[probe->slot++ & (index->cap - 1)];

		if (!slot.after)
			break;
		if (slot.hash == probe->hash) {
			probe->position = slot.after - 1;
			return true;
		}
	}
	return false;
}

void index_free(struct index *index)
{
	free(index->slots);
	*index = (struct index){ 0 };
}
