#include "base/strvec.h"

#include "base/mem.h"

#include <stdlib.h>
#include <string.h>

void strvec_adopt(struct strvec *vec, char *text)
{
	*VEC_ADD(vec) = text;
	vec->items = mem_room(vec->items, vec->len, &vec->cap, sizeof *vec->items);
}

void strvec_add(struct strvec *vec, const char *text)
{
	strvec_adopt(vec, mem_string(text));
}

void strvec_add_all(struct strvec *vec, char *const *texts)
{
	for (; texts && *texts; texts++)
		strvec_add(vec, *texts);
}

bool strvec_has(const struct strvec *vec, const char *text)
{
	for (size_t i = 0; i < vec->len; i++)
		if (strcmp(vec->items[i], text) == 0)
			return true;
	return false;
}

static int by_bytes(const void *a, const void *b)
{
	return strcmp(*(char *const *)a, *(char *const *)b);
}

void strvec_sort(struct strvec *vec)
{
	size_t kept = 0;

	VEC_SORT(vec, by_bytes);
	for (size_t i = 0; i < vec->len; i++) {
		char *text = vec->items[i];

		vec->items[i] = NULL;
		if (kept && strcmp(vec->items[kept - 1], text) == 0)
			free(text);
		else
			vec->items[kept++] = text;
	}
	vec->len = kept;
}

void strvec_free(struct strvec *vec)
{
	for (size_t i = 0; i < vec->len; i++)
		free(vec->items[i]);
	free(vec->items);
	*vec = (struct strvec){ 0 };
}
