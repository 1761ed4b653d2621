#include "trace/judge/twin_headers.h"

#include "base/mem.h"
#include "trace/judge/special_paths.h"

#include <stdlib.h>
#include <string.h>

#define LARGEST_HEADER (16 * MIB)

static int by_size(const void *a, const void *b)
{
	uint64_t first = (*(struct node *const *)a)->before.stamp.size,
		 second = (*(struct node *const *)b)->before.stamp.size;

	return (first > second) - (first < second);
}

static bool are_twins(const struct node *a, const struct node *b)
{
	struct buf first = { 0 }, second = { 0 };
	bool are = io_read_file(a->before.path, &first, LARGEST_HEADER) &&
		   strstr(buf_string(&first), "pragma once") &&
		   io_read_file(b->before.path, &second, LARGEST_HEADER) &&
		   span_equal(buf_span(&first), buf_span(&second));

	buf_free(&first);
	buf_free(&second);
	return are;
}

void twin_headers_note(struct model *model)
{
	struct {
		struct node **items;
		size_t len, cap;
	} read = { 0 };

	for (size_t i = 0; model->demands.traits & EXPANDS_TIME && i < model->nodes.len; i++)
		if (model->nodes.items[i]->read &&
		    !special_paths_is_system(model->nodes.items[i]->before.path))
			*VEC_ADD(&read) = model->nodes.items[i];
	VEC_SORT(&read, by_size);
	for (size_t i = 0; i < read.len; i++) {
		for (size_t j = i + 1; j < read.len && by_size(&read.items[i], &read.items[j]) == 0;
		     j++) {
			if (are_twins(read.items[i], read.items[j])) {
				read.items[i]->needs |= NEED_TIMES;
				read.items[j]->needs |= NEED_TIMES;
			}
		}
	}
	free(read.items);
}
