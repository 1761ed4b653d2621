/*
 * --why works from the pairs that an entry keeps. nearest.c finds the stored run that differs least
 * from this one, and lists the pairs that differ. This file puts each of those into a sentence: a
 * noun for the pair, its subject, and what became of it. Where a tree's digest differs, the list of
 * its files is among the hints, so that the files can be named.
 */
#include "why/why.h"

#include "base/diag.h"
#include "why/nearest.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MOST_LINES = 10 };

enum change_kind {
	BECAME_DECLARED_MISSING,
	BECAME_DECLARED,
	BECAME_NOT_DECLARED,
	BECAME_NEW,
	BECAME_GONE,
	BECAME_NOT_AN_INPUT,
	BECAME_OTHER,
};

static const char *const change_words[] = {
	[BECAME_DECLARED_MISSING] = "is newly declared, and does not exist",
	[BECAME_DECLARED] = "is newly declared",
	[BECAME_NOT_DECLARED] = "is no longer declared",
	[BECAME_NEW] = "is new",
	[BECAME_GONE] = "is gone",
	[BECAME_NOT_AN_INPUT] = "is no longer an input",
	[BECAME_OTHER] = "changed",
};

static bool is_missing(const struct fact *fact)
{
	return !fact || dep_text_is_missing(fact->pair.value);
}

/* A file may drop out of a key and still be there, as when an argument or an exclusion changes. */
static enum change_kind change_of(const struct dep_noun *noun, const char *subject,
				  struct difference difference)
{
	if (noun->is_declared && !difference.old)
		return noun->is_path && is_missing(difference.new) ? BECAME_DECLARED_MISSING
								   : BECAME_DECLARED;
	if (noun->is_declared && !difference.new)
		return BECAME_NOT_DECLARED;
	if (is_missing(difference.old))
		return BECAME_NEW;
	if (!difference.new && noun->is_path && access(subject, F_OK) == 0)
		return BECAME_NOT_AN_INPUT;
	return is_missing(difference.new) ? BECAME_GONE : BECAME_OTHER;
}

/* The line so far has the noun's words, and the subject. */
static void add_change(struct buf *line, const struct dep_noun *noun, struct difference difference)
{
	const char *subject = line->data + strlen(noun->words);

	buf_format(line, " %s", change_words[change_of(noun, subject, difference)]);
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
		add_change(&line, &(struct dep_noun){ .words = "file ", .is_path = true },
			   found.items[i]);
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

/* What to call the pairs that are no dependency's, or that need other words than their kind's. */
static const struct dep_noun settings[] = {
	{ .prefix = "arg", .words = "argument", .shows_values = true },
	{ .prefix = "cwd", .words = "working directory", .shows_values = true },
	{ .prefix = "key:", .words = "key ", .shows_values = true },
	{ .prefix = "interpreter:", .words = "interpreter ", .is_path = true },
	{ .prefix = "version", .words = "executable " },
	{ .prefix = "input", .words = "input" },
	{ .prefix = "ignore-env:", .words = "--ignore-env " },
	{ .prefix = "location:name", .words = "the name of the checkout" },
	{ .prefix = "location:.", .words = "the path of the checkout" },
	{ .prefix = "exclude:", .words = "exclusion " },
	{ .prefix = "tty", .words = "--tty", .shows_values = true },
	{ .prefix = "trace", .words = "--trace" },
	{ .prefix = "tool", .words = "the tool", .shows_values = true },
	{ .prefix = "no-arg-files", .words = "--no-arg-files" },
	{ .prefix = "umask", .words = "umask", .shows_values = true },
	{ .prefix = "venv", .words = "virtual environment", .shows_values = true },
};

static struct dep_noun noun_for(struct span name)
{
	struct dep_noun noun = { .prefix = "", .words = "file ", .is_path = true };

	for (size_t i = 0; i < COUNT(settings); i++)
		if (span_starts(name, settings[i].prefix))
			return settings[i];
	dep_noun_for(name, &noun);
	return noun;
}

static char *describe(const struct key *key, struct difference difference)
{
	const struct fact *fact = facts_either(difference);
	const struct span name = fact->pair.name;
	const struct dep_noun noun = noun_for(name);
	const char *colon = memchr(name.data, ':', name.len);
	struct buf line = { 0 };

	buf_add_string(&line, noun.words);
	if (colon)
		add_text(&line, span_after(name, LARGER((size_t)(colon + 1 - name.data),
							strlen(noun.prefix))));
	else if (span_starts(name, "arg"))
		buf_format(&line, " %zu", fact->nth);
	else if (span_starts(name, "version"))
		buf_add_string(&line, key->program);
	add_change(&line, &noun, difference);
	if (noun.shows_values) {
		add_value(&line, difference.new ? "from" : "and was", difference.old);
		add_value(&line, difference.old ? "to" : "and is", difference.new);
	}
	return buf_take(&line);
}

/* With --trace on one side only, or a trace of format version 1, the rest is not worth listing. */
static void narrow_to_mode(struct differences *found)
{
	for (size_t i = 0; i < found->len; i++) {
		if (span_equal(facts_either(found->items[i])->pair.name, span_of("trace"))) {
			found->items[0] = found->items[i];
			found->len = 1;
		}
	}
}

static void add_differences(const struct key *key, struct cache *cache, struct differences *found,
			    struct strvec *lines)
{
	narrow_to_mode(found);
	for (size_t i = 0; i < found->len; i++)
		if (!add_tree_lines(key, cache, found->items[i], lines))
			strvec_adopt(lines, describe(key, found->items[i]));
	strvec_sort(lines);
}

void why_compare(const struct key *key, struct cache *cache, struct span old, struct span new,
		 struct strvec *lines)
{
	struct facts theirs = facts_of(old), ours = facts_of(new);
	struct differences found = facts_compare(&theirs, &ours, true);

	add_differences(key, cache, &found, lines);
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

static bool has_other_arguments(const struct differences *found)
{
	for (size_t i = 0; i < found->len; i++)
		if (span_equal(facts_either(found->items[i])->pair.name, span_of("arg")))
			return true;
	return false;
}

enum miss_kind why_causes(const struct run_summary *run, struct strvec *lines)
{
	enum miss_kind kind = MISS_OF_NEW_COMMAND;
	struct comparison nearest;
	struct buf line = { 0 };

	if (run->task->options->force || *run->refusal) {
		strvec_add(lines, run->task->options->force ? "--force" : run->refusal);
		return MISS_OF_KNOWN_COMMAND;
	}
	if (nearest_find(run, &nearest)) {
		add_differences(run->key, run->task->cache, &nearest.found, lines);
		if (!lines->len)
			strvec_add(
				lines,
				"the list of what the earlier run read is lost, or no longer fits");
		if (!has_other_arguments(&nearest.found))
			kind = MISS_OF_KNOWN_COMMAND;
	} else {
		buf_format(&line, "no earlier run of %s is in the cache",
			   run->task->options->key.argv.items[0]);
		strvec_adopt(lines, buf_take(&line));
	}
	nearest_free(&nearest);
	return kind;
}

void why_name_missing(const struct run_summary *run, const struct strvec *lines)
{
	struct strvec missing = { 0 };
	struct buf line = { 0 };

	snapshot_missing(&run->key->snapshot, &missing);
	for (size_t i = 0; i < missing.len; i++) {
		buf_set(&line, "file %s %s", missing.items[i],
			change_words[BECAME_DECLARED_MISSING]);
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
