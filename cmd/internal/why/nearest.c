#include "why/nearest.h"

#include "base/mem.h"
#include "store/catalog.h"
#include "store/note.h"

#include <stdlib.h>

static int by_name(const void *a, const void *b)
{
	const struct fact *first = a, *second = b;
	int order = span_compare(first->pair.name, second->pair.name);

	return order ? order : (first->nth > second->nth) - (first->nth < second->nth);
}

struct facts facts_of(struct span pairs)
{
	struct wire in = { .rest = pairs };
	struct facts facts = { 0 };
	struct fact fact = { 0 };

	for (struct span last = span_of(""); pairs_next(&in, &fact.pair); last = fact.pair.name) {
		fact.nth = span_equal(last, fact.pair.name) ? fact.nth + 1 : 1;
		fact.discovered |= span_equal(last, span_of("input"));
		*VEC_ADD(&facts) = fact;
	}
	VEC_SORT(&facts, by_name);
	return facts;
}

struct differences facts_compare(const struct facts *old, const struct facts *new, bool complete)
{
	struct differences found = { 0 };

	for (size_t i = 0, j = 0; i < old->len || j < new->len;) {
		int order = i == old->len   ? 1
			    : j == new->len ? -1
					    : by_name(&old->items[i], &new->items[j]);

		if (order == 0 && !span_equal(old->items[i].pair.value, new->items[j].pair.value))
			*VEC_ADD(&found) =
				(struct difference){ .old = &old->items[i], .new = &new->items[j] };
		else if (order < 0 && (complete || !old->items[i].discovered))
			VEC_ADD(&found)->old = &old->items[i];
		else if (order > 0 && (complete || !new->items[j].discovered))
			VEC_ADD(&found)->new = &new->items[j];
		i += order <= 0;
		j += order >= 0;
	}
	return found;
}

const struct fact *facts_either(struct difference difference)
{
	return difference.new ? difference.new : difference.old;
}

enum { ANOTHER_JOB = 1000, SMALL_CACHE = 100 };

static void forget_ours(struct comparison *comparison)
{
	buf_free(&comparison->pairs);
	free(comparison->ours.items);
	free(comparison->found.items);
	comparison->ours = (struct facts){ 0 };
	comparison->found = (struct differences){ 0 };
}

void nearest_free(struct comparison *comparison)
{
	forget_ours(comparison);
	free(comparison->theirs.items);
	entry_free(&comparison->entry);
}

static void compare_with(struct comparison *comparison, const struct entry_key *key,
			 struct span discovered, bool complete)
{
	forget_ours(comparison);
	buf_add(&comparison->pairs, key->pairs.data, key->before_manifest);
	buf_add_span(&comparison->pairs, discovered);
	comparison->ours = facts_of(buf_span(&comparison->pairs));
	comparison->found = facts_compare(&comparison->theirs, &comparison->ours, complete);
}

/* One manifest always gives the same names, but for variables, which come and go. */
static bool is_same_manifest(const struct differences *found)
{
	for (size_t i = 0; i < found->len; i++) {
		const struct fact *fact = facts_either(found->items[i]);

		if (fact->discovered && (!found->items[i].old || !found->items[i].new) &&
		    !span_starts(fact->pair.name, "env:"))
			return false;
	}
	return true;
}

/* The entry's own inputs, as they were before this run, tell the most. */
static void compare(const struct run_summary *run, struct comparison *comparison)
{
	const struct entry_key *key = run->entry_key;

	comparison->theirs = facts_of(comparison->entry.record.pairs);
	for (size_t i = 0; i < run->examined->len; i++) {
		compare_with(comparison, key, buf_span(&run->examined->items[i].pairs), true);
		if (is_same_manifest(&comparison->found))
			return;
	}
	compare_with(comparison, key, span_after(buf_span(&key->pairs), key->before_manifest),
		     false);
}

/* Other arguments make it another job, and a worse guess than the same job with other inputs. */
static size_t distance(const struct differences *found)
{
	size_t sum = 0;

	for (size_t i = 0; i < found->len; i++) {
		struct span name = facts_either(found->items[i])->pair.name;

		sum += span_equal(name, span_of("arg")) || span_equal(name, span_of("cwd"))
			       ? ANOTHER_JOB
			       : 1;
	}
	return sum ? sum : ANOTHER_JOB - 1;
}

static bool same_command(struct span a, struct span b)
{
	struct pair first, second;

	return pairs_next(&(struct wire){ .rest = a }, &first) &&
	       pairs_next(&(struct wire){ .rest = b }, &second) &&
	       span_equal(first.value, second.value);
}

/* A small cache is read whole, which also finds what was pulled into it. */
static void list_candidates(const struct run_summary *run, struct buf *keys)
{
	struct catalog catalog;

	catalog_open(&catalog, run->task->cache);
	for (size_t i = 0; catalog.len <= SMALL_CACHE && i < catalog.len; i++)
		wire_put_bytes(keys, SUM_SPAN(catalog.items[i].key));
	if (catalog.len > SMALL_CACHE)
		recent_list(run->task->cache, buf_span(&run->entry_key->pairs), keys);
	catalog_free(&catalog);
}

bool nearest_find(const struct run_summary *run, struct comparison *nearest)
{
	struct buf keys = { 0 };
	size_t least = SIZE_MAX;

	*nearest = (struct comparison){ 0 };
	list_candidates(run, &keys);
	for (struct wire in = { .rest = buf_span(&keys) }; wire_more(&in);) {
		struct comparison next = { 0 };
		struct gts_sum key;

		wire_copy(&(struct wire){ .rest = wire_bytes(&in) }, key.bytes, sizeof key.bytes);
		bool fits = entry_inspect(run->task->cache, key, &next.entry) == ENTRY_OURS &&
			    !sum_equal(next.entry.id.key, run->entry_key->id.key) &&
			    same_command(next.entry.record.pairs, buf_span(&run->entry_key->pairs));

		if (fits)
			compare(run, &next);
		/* This very run may have left its sums under another key, for one with other times.
		 */
		if (next.entry.record.type == RECORD_SUMS && !next.found.len)
			fits = false;

		size_t far = distance(&next.found);

		if (fits &&
		    (far < least || (far == least && next.entry.used > nearest->entry.used))) {
			nearest_free(nearest);
			*nearest = next;
			least = far;
		} else {
			nearest_free(&next);
		}
	}
	buf_free(&keys);
	return least != SIZE_MAX;
}
