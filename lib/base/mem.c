#include "base/mem.h"

#include <stdlib.h>
#include <string.h>

static void (*on_failure)(void);

void mem_on_failure(void (*handler)(void))
{
	on_failure = handler;
}

void mem_failed(void)
{
	if (on_failure)
		on_failure();
	abort();
}

void *mem_array(size_t count, size_t size)
{
	void *array = calloc(count ? count : 1, size);

	if (!array)
		mem_failed();
	return array;
}

char *mem_substring(const char *text, size_t len)
{
	char *copy = malloc(len + 1);

	if (!copy)
		mem_failed();
	if (len)
		memcpy(copy, text, len);
	copy[len] = '\0';
	return copy;
}

char *mem_string(const char *text)
{
	return mem_substring(text, strlen(text));
}

void *mem_room(void *items, size_t len, size_t *cap, size_t size)
{
	if (!items || len == *cap) {
		if (*cap > SIZE_MAX / 2 / size)
			mem_failed();
		*cap = *cap ? *cap * 2 : 8;
		items = realloc(items, *cap * size);
		if (!items)
			mem_failed();
	}
	memset((char *)items + len * size, 0, size);
	return items;
}
