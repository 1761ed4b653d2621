#include "run/restore.h"

#include "base/mem.h"
#include "base/path.h"
#include "store/finder.h"

#include <stdlib.h>
#include <string.h>

#define LAST_TURN UINT32_MAX

/* Each phase is over before the next begins. */
enum phase {
	PHASE_MAIN,
	PHASE_DECLARED_FILES,
	PHASE_LATE_REMOVALS, /* of what a declared file may have been made from */
};

/* The order within one turn, where the clock was too coarse to tell. */
enum tie_break {
	TIE_DIRECTORY,
	TIE_CONTENT,
	TIE_EMPTY_FILE, /* as most stamps are */
	TIE_REMOVAL,
};

struct event {
	size_t at;
	enum phase phase;
	uint32_t turn;
	enum tie_break tie_break;
	size_t position; /* by those; for a directory, that of the last thing in it */
	size_t path_len;
};

/* The absolute path of each item. Outputs may lie within each other, so slots will not do. */
struct paths {
	struct finder finder;
	struct strvec list;
};

static struct span path_at(const struct finder *finder, size_t position)
{
	return span_of(((const struct paths *)finder)->list.items[position]);
}

/* The first item with a path, or NO_ITEM. */
static size_t find(struct paths *paths, const char *path)
{
	paths->finder.next = 0;

	size_t at = finder_find(&paths->finder, path_at, paths->list.len, span_of(path));

	return at < paths->list.len ? at : NO_ITEM;
}

static size_t find_parent(const struct plan *plan, struct paths *paths, size_t at)
{
	char *path = path_parent(paths->list.items[at]);
	size_t parent = find(paths, path);

	free(path);
	if (parent == NO_ITEM || parent == at)
		return NO_ITEM;

	enum item_type type = plan->record->items.items[parent].type;

	if (type == ITEM_REMOVED && plan->record->items.items[at].type == ITEM_REMOVED)
		return parent;
	return type == ITEM_DIRECTORY ? parent : NO_ITEM;
}

static size_t find_tree(const struct schedule *schedule, const struct plan *plan, size_t at)
{
	size_t tree = NO_ITEM;

	for (; at != NO_ITEM; at = schedule->parents[at])
		if (plan->record->items.items[at].type == ITEM_DIRECTORY &&
		    plan->now.items[at].type != FILE_DIRECTORY)
			tree = at;
	return tree;
}

static void find_trees(struct schedule *schedule, const struct plan *plan)
{
	for (size_t at = 0; at < plan->now.len; at++) {
		schedule->trees[at] = find_tree(schedule, plan, at);
		schedule->next_in_tree[at] = NO_ITEM;
	}
	for (size_t at = 0; at < plan->now.len; at++) {
		const size_t top = schedule->trees[at];

		if (top == NO_ITEM || top == at)
			continue;
		schedule->next_in_tree[at] = schedule->next_in_tree[top];
		schedule->next_in_tree[top] = at;
	}
}

/* Before format version 3, the ranks of modification times are all that is known. */
static uint32_t turn_of(const struct item *item)
{
	if (item->turn)
		return item->turn;
	if (item->type == ITEM_REMOVED)
		return LAST_TURN;
	return item->time_kind == TIME_FRESH ? LAST_TURN - (uint32_t)item->time : 0;
}

static enum tie_break tie_break_of(const struct item *item)
{
	if (item->type == ITEM_DIRECTORY)
		return TIE_DIRECTORY;
	if (item->type == ITEM_REMOVED)
		return TIE_REMOVAL;
	return item->type == ITEM_FILE && !item->blob.size ? TIE_EMPTY_FILE : TIE_CONTENT;
}

static struct event event_for(const struct plan *plan, const struct paths *paths, size_t at)
{
	const struct item *item = &plan->record->items.items[at];
	bool is_declared_file =
		!*item->path && item->type != ITEM_DIRECTORY && item->slot != plan->layout->depfile;

	return (struct event){ .at = at,
			       .phase = is_declared_file ? PHASE_DECLARED_FILES : PHASE_MAIN,
			       .turn = turn_of(item),
			       .tie_break = tie_break_of(item),
			       .path_len = strlen(paths->list.items[at]) };
}

/* A rename is one call, but here it is two, and the old name must outlast the new one's coming. */
static void delay_old_name(const struct plan *plan, struct paths *paths, struct event *events,
			   size_t renamed)
{
	const struct item *item = &plan->record->items.items[renamed];
	char *source = path_join(plan->bases.items[item->slot], item->source);
	char *absolute = workspace_absolute(&plan->layout->workspace, source);
	size_t old = find(paths, absolute);

	if (old != NO_ITEM && plan->record->items.items[old].type == ITEM_REMOVED)
		events[old].turn = LARGER(events[old].turn, events[renamed].turn);
	free(absolute);
	free(source);
}

/* No removal may overtake a file that the real run had finished before it. */
static void delay_removals(const struct plan *plan, struct paths *paths, struct event *events)
{
	const struct items *items = &plan->record->items;
	uint32_t first_declared = LAST_TURN;

	for (size_t i = 0; i < items->len; i++) {
		if (items->items[i].time_kind == TIME_KEPT)
			delay_old_name(plan, paths, events, i);
		if (events[i].phase == PHASE_DECLARED_FILES)
			first_declared = SMALLER(first_declared, events[i].turn);
	}
	for (size_t i = 0; i < items->len; i++)
		if (items->items[i].type == ITEM_REMOVED && events[i].turn >= first_declared)
			events[i].phase = PHASE_LATE_REMOVALS;
}

static int compare(size_t first, size_t second)
{
	return (first > second) - (first < second);
}

static int by_turn(const void *a, const void *b)
{
	const struct event *first = a, *second = b;

	if (first->phase != second->phase)
		return compare(first->phase, second->phase);
	if (first->turn != second->turn)
		return compare(first->turn, second->turn);
	if (first->tie_break != second->tie_break)
		return compare(first->tie_break, second->tie_break);
	return compare(first->at, second->at);
}

/* Only an item and the directories above it can share a position, and the deepest goes first. */
static int by_position(const void *a, const void *b)
{
	const struct event *first = a, *second = b;

	if (first->position != second->position)
		return compare(first->position, second->position);
	return compare(second->path_len, first->path_len);
}

static void sort_events(struct event *events, size_t count, const size_t *parents)
{
	size_t *positions = mem_array(count, sizeof *positions);

	qsort(events, count, sizeof *events, by_turn);
	for (size_t i = 0; i < count; i++)
		for (size_t at = events[i].at; at != NO_ITEM; at = parents[at])
			positions[at] = i;
	for (size_t i = 0; i < count; i++)
		events[i].position = positions[events[i].at];
	qsort(events, count, sizeof *events, by_position);
	free(positions);
}

void schedule_make(struct schedule *schedule, const struct plan *plan)
{
	const size_t count = plan->now.len;
	struct event *events = mem_array(count, sizeof *events);
	struct paths paths = { 0 };

	*schedule = (struct schedule){ .order = mem_array(count, sizeof *schedule->order),
				       .parents = mem_array(count, sizeof *schedule->parents),
				       .trees = mem_array(count, sizeof *schedule->trees),
				       .next_in_tree =
					       mem_array(count, sizeof *schedule->next_in_tree) };
	for (size_t i = 0; i < count; i++)
		strvec_adopt(&paths.list,
			     workspace_absolute(&plan->layout->workspace, plan->now.items[i].path));
	for (size_t i = 0; i < count; i++) {
		schedule->parents[i] = find_parent(plan, &paths, i);
		events[i] = event_for(plan, &paths, i);
	}
	find_trees(schedule, plan);
	delay_removals(plan, &paths, events);
	sort_events(events, count, schedule->parents);
	for (size_t i = 0; i < count; i++)
		if (find(&paths, paths.list.items[events[i].at]) == events[i].at)
			schedule->order[schedule->len++] = events[i].at;
	finder_free(&paths.finder);
	strvec_free(&paths.list);
	free(events);
}

void schedule_free(struct schedule *schedule)
{
	free(schedule->order);
	free(schedule->parents);
	free(schedule->trees);
	free(schedule->next_in_tree);
}
