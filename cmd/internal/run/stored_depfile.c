#include "run/stored_depfile.h"

#include "base/path.h"
#include "known/depfile.h"
#include "store/blob.h"

#include <errno.h>
#include <string.h>

struct text_sink {
	struct sink sink;
	struct buf bytes;
};

static bool append(struct sink *sink, struct span bytes)
{
	struct buf *all = &((struct text_sink *)sink)->bytes;

	buf_add_span(all, bytes);
	errno = EFBIG;
	return all->len <= DEPFILE_LIMIT;
}

static bool none_exists(const char *path)
{
	(void)path;
	return false;
}

/* Release 1.0 took # for a comment, and so lost variables and names, and it kept no targets. */
static bool was_read_in_full(const struct layout *layout, struct span text)
{
	const char *own_name = path_base(layout->outputs.items[layout->depfile]);
	struct depfile depfile = { 0 };
	size_t others = 0, undeclared = 0;
	bool lost = depfile_parse(text, none_exists, &depfile) || depfile.variables.len;

	for (size_t i = 1; i + 1 < text.len; i++)
		lost |= text.data[i] == '#' && text.data[i - 1] != '\\' && text.data[i + 1] != ' ';
	for (size_t i = 0; i < depfile.targets.len; i++) {
		others += strcmp(path_base(depfile.targets.items[i]), own_name) != 0;
		undeclared += !layout_is_output(layout, depfile.targets.items[i]);
	}
	depfile_free(&depfile);
	return !lost && (others < 2 || !undeclared);
}

bool stored_depfile_review(const struct record *record, const struct item *item,
			   const struct layout *layout, struct cache *cache, struct span names,
			   struct buf *rewritten, struct buf *why)
{
	bool moves = !span_equal(record->names, names);
	struct text_sink old = { .sink.take = append };
	struct blob blob = BLOB_NONE;
	bool ok = true;

	if (moves || record->version == 1)
		ok = (blob_open_checked(&blob, cache, &item->blob) &&
		      blob_stream(&blob, &old.sink)) ||
		     buf_fail(why, "%s", blob_strerror(errno));
	if (ok && moves)
		depfile_rename(rewritten, buf_span(&old.bytes), record->names, names);
	if (ok && record->version == 1 &&
	    !was_read_in_full(layout, buf_span(moves ? rewritten : &old.bytes)))
		ok = buf_fail(why,
			      "the entry is from release 1.0, which read only part of its depfile");
	blob_close(&blob);
	buf_free(&old.bytes);
	return ok;
}
