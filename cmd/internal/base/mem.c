#include "base/mem.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

static mem_handler *on_failure;

mem_handler *mem_on_failure(mem_handler *handler)
{
	mem_handler *former = on_failure;

	on_failure = handler;
	return former;
}

void mem_failed(void)
{
	if (on_failure)
		on_failure();
	abort();
}

/* Faulting in a list of 50,000 files page by page takes a tenth as long as examining them. */
static void prefer_huge_pages(char *data, size_t size)
{
#if FAST_PATHS
	size_t lead = (uintptr_t)data % (4 * KIB);

	if (data && size >= 2 * MIB)
		madvise(data - lead, size + lead, MADV_HUGEPAGE);
#else
	(void)data, (void)size;
#endif
}

void *mem_try_resize(void *data, size_t size)
{
	data = realloc(data, size);
	prefer_huge_pages(data, size);
	return data;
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

void *mem_reserve(void *items, size_t count, size_t *cap, size_t size)
{
	if (items && count <= *cap)
		return items;
	if (count > SIZE_MAX / 2 / size)
		mem_failed();
	*cap = LARGER(count, *cap ? *cap * 2 : 8);
	items = mem_try_resize(items, *cap * size);
	if (!items)
		mem_failed();
	return items;
}

void *mem_room(void *items, size_t len, size_t *cap, size_t size)
{
	items = mem_reserve(items, len + 1, cap, size);
	memset((char *)items + len * size, 0, size);
	return items;
}
