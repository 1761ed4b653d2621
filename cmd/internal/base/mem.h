/*
 * Allocation. These calls never return NULL: when memory runs out they call the function that
 * the command gave to mem_on_failure(), which must not return. Where a size comes from a file,
 * use buf_try_reserve() instead, which can refuse.
 */
#ifndef GTS_BASE_MEM_H
#define GTS_BASE_MEM_H

#include "base/sys.h"

/* Set what happens when memory runs out, and return the former setting. The default is abort(). */
typedef void mem_handler(void);
mem_handler *mem_on_failure(mem_handler *handler);

/* Report that memory ran out. */
_Noreturn void mem_failed(void);

/* A zeroed array. The caller frees this, and all that follows. */
void *mem_array(size_t count, size_t size) __attribute__((returns_nonnull));

/* A copy of a string, or of its first len bytes. */
char *mem_string(const char *text) __attribute__((returns_nonnull));
char *mem_substring(const char *text, size_t len) __attribute__((returns_nonnull));

/* realloc(), which alone among these may return NULL. */
void *mem_try_resize(void *data, size_t size);

/* The arrays behind the macros: with room for count; with room for element len, zeroed. */
void *mem_reserve(void *items, size_t count, size_t *cap, size_t size)
	__attribute__((returns_nonnull));
void *mem_room(void *items, size_t len, size_t *cap, size_t size) __attribute__((returns_nonnull));

/* Append a zeroed element to a struct { T *items; size_t len, cap; } and point at it. */
#define VEC_ADD(vec) \
	((vec)->items = mem_room((vec)->items, (vec)->len, &(vec)->cap, sizeof *(vec)->items), \
	 &(vec)->items[(vec)->len++])

/* Make room in such a struct for count elements in all, to spare growing in steps. */
#define VEC_RESERVE(vec, count) \
	((vec)->items = mem_reserve((vec)->items, count, &(vec)->cap, sizeof *(vec)->items))

/* Sort such a struct, which may be empty. */
#define VEC_SORT(vec, compare) \
	((vec)->len ? qsort((vec)->items, (vec)->len, sizeof *(vec)->items, compare) : (void)0)

#endif
