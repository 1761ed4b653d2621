#include "key/stamp.h"

#include <string.h>

#if FAST_PATHS
#include <sys/sysmacros.h>
#endif

/* Longer than a clock tick, a slow write() or the usual skew of a file server. */
#define SETTLING SECOND

struct stamp stamp_of(const struct stat *st)
{
	return (struct stamp){ .device = st->st_dev,
			       .inode = st->st_ino,
			       .size = (uint64_t)st->st_size,
			       .modified = clock_from(st->st_mtim),
			       .changed = clock_from(st->st_ctim) };
}

bool stamp_equal(const struct stamp *a, const struct stamp *b)
{
	return memcmp(a, b, sizeof *a) == 0;
}

struct xxh stamp_id(const struct stamp *stamp)
{
	return xxh_of(span_from((const char *)stamp, sizeof *stamp));
}

/* How far stamps may lag. Whole seconds suggest a file system that rounds down, by two at most. */
static nanos rounding(const struct stamp *stamp)
{
	return stamp->changed % SECOND ? 0 : 2 * SECOND;
}

/* Files that the kernel makes up take no blocks and, unlike merely empty ones, lie on no disk. */
static bool is_stored(const struct stat *st)
{
#if FAST_PATHS
	if (major(st->st_dev) != 0)
		return true;
#endif
	return st->st_blocks > 0;
}

bool stamp_is_settled(const struct stat *st, nanos now)
{
	struct stamp stamp = stamp_of(st);
	nanos margin = SETTLING + rounding(&stamp);

	return is_stored(st) && stamp.changed < now - margin &&
	       (stamp.modified < now - margin || stamp.modified > now + margin);
}

bool stamp_is_after(const struct stamp *stamp, nanos time)
{
	return stamp->changed + rounding(stamp) > time;
}
