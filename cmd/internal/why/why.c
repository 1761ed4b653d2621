#include "why/why.h"

#include "base/diag.h"
#include "why/nearest.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MOST_LINES = 10 };

#define NEW_AND_MISSING "is newly declared, and does not exist"

static const char *verb(struct difference difference)
{
	struct span absent = span_of("missing"), name = facts_either(difference)->pair.name;

	if (!difference.old && span_starts(name, "depends:") &&
	    span_equal(difference.new->pair.value, absent))
		return NEW_AND_MISSING;
	if ((!difference.old || !difference.new) &&
	    (span_starts(name, "depends:") || span_starts(name, "produces:") ||
	     span_starts(name, "modtime:")))
		return difference.new ? "is newly declared" : "is no longer declared";
	if (!difference.old || span_equal(difference.old->pair.value, absent))
		return "is new";
	return !difference.new || span_equal(difference.new->pair.value, absent) ? "is gone"
										 : "changed";
}

/* A file may drop out of a key and still be there, as when an argument or an exclusion changes. */
static void add_verb(struct buf *line, size_t path_at, struct difference difference)
{
	const char *words = verb(difference);

	if (path_at && !difference.new &&strcmp(words, "is gone") == 0 &&
	    access(line->data + path_at, F_OK) == 0)
		words = "is no longer an input";
	buf_format(line, " %s", words);
}

static const struct tree *tree_with(const struct key *key, struct span value)
{
	const struct snapshot *snapshot = &key->snapshot;

	for (size_t i = 0; span_starts(value, "tree ") && i < snapshot->trees.len; i++)
		if (span_equal(span_after(value, 5),
			       span_of(xxh_hex(snapshot->trees.items[i].digest).text)))
			return &snapshot->trees.items[i];
	return NULL;
}

/* Name the files behind a changed digest, if the older list is still among the hints. */
static bool add_tree_lines(const struct key *key, struct cache *cache, struct difference difference,
			   struct strvec *lines)
{
	const struct tree *tree = difference.old && difference.new
					  ? tree_with(key, difference.new->pair.value)
					  : NULL;
	struct buf before = { 0 }, now = { 0 }, line = { 0 };
	bool known = tree && span_starts(difference.old->pair.value, "tree ") &&
		     tree_recall(cache, span_after(difference.old->pair.value, 5), &before);

	if (known)
		tree_pairs(tree, &now);
	struct facts old = facts_of(buf_span(&before));
	struct facts new = facts_of(buf_span(&now));
	struct differences found = facts_compare(&old, &new, true);

	for (size_t i = 0; tree && i < found.len; i++) {
		struct span name = facts_either(found.items[i])->pair.name;

		buf_format(&line, "file %s%s%.*s", strcmp(tree->root, ".") != 0 ? tree->root : "",
			   strcmp(tree->root, ".") != 0 ? "/" : "", (int)name.len, name.data);
		add_verb(&line, strlen("file "), found.items[i]);
		strvec_adopt(lines, buf_take(&line));
	}
	free(found.items);
	free(old.items);
	free(new.items);
	buf_free(&before);
	buf_free(&now);
	return known;
}

/* A NUL marks where the key has a stand-in for a name. */
static void add_text(struct buf *line, struct span text)
{
	for (size_t i = 0; i < text.len; i++)
		buf_add(line, text.data[i] ? &text.data[i] : "@", 1);
}

static void add_value(struct buf *line, const char *label, const struct fact *fact)
{
	if (!fact)
		return;
	buf_format(line, " %s '", label);
	add_text(line, fact->pair.value);
	buf_add_char(line, '\'');
}

/* What to call a pair, by the start of its name. The last fits any. */
static const struct {
	const char *prefix, *noun;
	bool shows_values;
} nouns[] = {
	{ .prefix = "arg", .noun = "argument", .shows_values = true },
	{ .prefix = "cwd", .noun = "working directory", .shows_values = true },
	{ .prefix = "key:", .noun = "key ", .shows_values = true },
	{ .prefix = "env:", .noun = "variable " },
	{ .prefix = "variable:", .noun = "variable " },
	{ .prefix = "interpreter:", .noun = "interpreter " },
	{ .prefix = "version", .noun = "executable " },
	{ .prefix = "input", .noun = "input" },
	{ .prefix = "produces:", .noun = "declared output " },
	{ .prefix = "list:", .noun = "the listing of " },
	{ .prefix = "sources:", .noun = "the listing of " },
	{ .prefix = "modules:", .noun = "the modules in " },
	{ .prefix = "times:", .noun = "size, time or owner of " },
	{ .prefix = "stat:", .noun = "size, time, owner or inode of " },
	{ .prefix = "accessed:", .noun = "access time of " },
	{ .prefix = "empty:", .noun = "size of " },
	{ .prefix = "future:", .noun = "time of " },
	{ .prefix = "owner:", .noun = "owner of " },
	{ .prefix = "writable:", .noun = "permission to write " },
	{ .prefix = "xattrs:", .noun = "extended attributes of " },
	{ .prefix = "lock:", .noun = "the lock on " },
	{ .prefix = "fact:", .noun = "the system's ", .shows_values = true },
	{ .prefix = "program:", .noun = "the search along PATH for ", .shows_values = true },
	{ .prefix = "libraries:", .noun = "the place of a library among " },
	{ .prefix = "ignore-env:", .noun = "--ignore-env " },
	{ .prefix = "modtime:", .noun = "size or time of " },
	{ .prefix = "location:name", .noun = "the name of the checkout" },
	{ .prefix = "location:.", .noun = "the path of the checkout" },
	{ .prefix = "exclude:", .noun = "exclusion " },
	{ .prefix = "tty", .noun = "--tty", .shows_values = true },
	{ .prefix = "trace", .noun = "--trace" },
	{ .prefix = "tool", .noun = "the tool", .shows_values = true },
	{ .prefix = "no-arg-files", .noun = "--no-arg-files" },
	{ .prefix = "umask", .noun = "umask", .shows_values = true },
	{ .prefix = "venv", .noun = "virtual environment", .shows_values = true },
	{ .prefix = "", .noun = "file " },
};

static char *describe(const struct key *key, struct difference difference)
{
	const struct fact *fact = facts_either(difference);
	const char *colon = memchr(fact->pair.name.data, ':', fact->pair.name.len);
	struct buf line = { 0 };
	size_t at = 0;

	while (!span_starts(fact->pair.name, nouns[at].prefix))
		at++;
	buf_add_string(&line, nouns[at].noun);
	if (colon)
		add_text(&line, span_after(fact->pair.name,
					   LARGER((size_t)(colon + 1 - fact->pair.name.data),
						  strlen(nouns[at].prefix))));
	else if (span_starts(fact->pair.name, "arg"))
		buf_format(&line, " %zu", fact->nth);
	else if (span_starts(fact->pair.name, "version"))
		buf_add_string(&line, key->program);
	add_verb(&line,
		 !*nouns[at].prefix || strcmp(nouns[at].prefix, "interpreter:") == 0
			 ? strlen(nouns[at].noun)
			 : 0,
		 difference);
	if (nouns[at].shows_values) {
		add_value(&line, difference.new ? "from" : "and was", difference.old);
		add_value(&line, difference.old ? "to" : "and is", difference.new);
	}
	return buf_take(&line);
}

/* With --trace on one side only, or a trace by release 1.0, the rest is not worth listing. */
static void narrow_to_mode(struct differences *found)
{
	for (size_t i = 0; i < found->len; i++) {
		if (span_equal(facts_either(found->items[i])->pair.name, span_of("trace"))) {
			found->items[0] = found->items[i];
			found->len = 1;
		}
	}
}

static void add_differences(const struct key *key, struct cache *cache, struct differences found,
			    struct strvec *lines)
{
	narrow_to_mode(&found);
	for (size_t i = 0; i < found.len; i++)
		if (!add_tree_lines(key, cache, found.items[i], lines))
			strvec_adopt(lines, describe(key, found.items[i]));
	strvec_sort(lines);
}

void why_compare(const struct key *key, struct cache *cache, struct span old, struct span new,
		 struct strvec *lines)
{
	struct facts theirs = facts_of(old), ours = facts_of(new);
	struct differences found = facts_compare(&theirs, &ours, true);

	add_differences(key, cache, found, lines);
	free(found.items);
	free(theirs.items);
	free(ours.items);
}

void why_print(const struct strvec *lines)
{
	for (size_t i = 0; i < SMALLER(lines->len, MOST_LINES); i++)
		diag("why: %s", lines->items[i]);
	if (lines->len > MOST_LINES)
		diag("why: and %zu more", lines->len - MOST_LINES);
}

void why_causes(const struct run_summary *run, struct strvec *lines)
{
	struct comparison nearest;
	struct buf line = { 0 };

	if (run->task->options->force || *run->refusal) {
		strvec_add(lines, run->task->options->force ? "--force" : run->refusal);
		return;
	}
	if (nearest_find(run, &nearest)) {
		add_differences(run->key, run->task->cache, nearest.found, lines);
		if (!lines->len)
			strvec_add(
				lines,
				"the list of what the earlier run read is lost, or no longer fits");
	} else {
		buf_format(&line, "no earlier run of %s is in the cache",
			   run->task->options->key.argv.items[0]);
		strvec_adopt(lines, buf_take(&line));
	}
	nearest_free(&nearest);
}

void why_name_missing(const struct run_summary *run, const struct strvec *lines)
{
	struct strvec missing = { 0 };
	struct buf line = { 0 };

	snapshot_missing(&run->key->snapshot, &missing);
	for (size_t i = 0; i < missing.len; i++) {
		buf_fail(&line, "file %s " NEW_AND_MISSING, missing.items[i]);
		if (!strvec_has(lines, line.data))
			diag("%s: a dependency that %s", missing.items[i],
			     tree_is_glob(missing.items[i]) ? "matches nothing" : "does not exist");
	}
	strvec_free(&missing);
	buf_free(&line);
}

void why_explain(const struct run_summary *run)
{
	struct strvec lines = { 0 }, said = { 0 };

	if (run->verdict == VERDICT_MISS)
		why_causes(run, &lines);
	why_print(&lines);
	for (size_t i = 0; i < SMALLER(lines.len, MOST_LINES); i++)
		strvec_add(&said, lines.items[i]);
	why_name_missing(run, &said);
	strvec_free(&lines);
	strvec_free(&said);
	if ((run->verdict == VERDICT_MISS || run->verdict == VERDICT_UNCACHED) && *run->reason)
		diag("why: not stored: %s", run->reason);
}
