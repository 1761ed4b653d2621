/* Dividing the files that need the tool into batches. */
#include "check.h"

#include "base/io.h"
#include "base/mem.h"
#include "base/path.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The first batches are small, and each round is eight times the last, so that progress shows. */
enum { FIRST_BATCH = 32, MOST_ROUNDS = 5 };

/* Each group costs a start of the tool. The files that fit in none are left mixed. */
enum { GROUPS = 32, GROUP_MIXED = GROUPS };

#define LARGEST_TEXT (16 * MIB)

/*
 * A handle is a word by which an import or a link would name a file. Handles are told apart by
 * their hashes alone, since a false match only parts two files needlessly.
 */
struct handle {
	uint32_t held_in, named_in; /* a bit for each group that has such a file; that names one */
};

/* Zeroed means empty. */
struct handles {
	struct handle *items;
	size_t len, cap;
	struct index index;
};

static bool is_word_byte(char byte)
{
	return isalnum((uint8_t)byte) || byte == '_' || byte == '-' || (uint8_t)byte >= 0x80;
}

/* Take the next word of a text, and give its FNV-1a hash in lower case. False at the end. */
static bool take_word(const char **at, const char *end, uint32_t *hash)
{
	while (*at < end && !is_word_byte(**at))
		++*at;
	if (*at == end)
		return false;
	for (*hash = 2166136261U; *at < end && is_word_byte(**at); ++*at)
		*hash = (uint32_t)((uint64_t)(*hash ^ (uint32_t)tolower((uint8_t)(**at))) *
				   16777619U);
	return true;
}

static uint32_t first_word(const char *name)
{
	uint32_t hash = 0;

	take_word(&name, name + strlen(name), &hash);
	return hash;
}

static size_t find_handle(struct handles *handles, uint32_t hash)
{
	struct index_probe probe = index_probe(&handles->index, hash);

	if (index_next(&probe))
		return probe.position;
	index_add(&handles->index, hash, handles->len);
	*VEC_ADD(handles) = (struct handle){ 0 };
	return handles->len - 1;
}

/* The handles of one file. Files with the same stem in one folder, as a.c and a.h, share the last.
 */
struct file_handles {
	size_t name, folder, stem;
};

static struct file_handles handles_of(struct handles *handles, const char *path)
{
	const char *name = path_base(path);
	char *parent = path_parent(path);
	const struct span stem = span_from(path, (size_t)(path_extension(path) - path));
	struct file_handles found = { .name = find_handle(handles, first_word(name)) };

	found.stem = find_handle(handles, xxh_short(xxh_of(stem)));
	found.folder = checkers_stands_for_folder(name)
			       ? find_handle(handles, first_word(path_base(parent)))
			       : found.name;
	free(parent);
	return found;
}

/* Append the positions of the handles that a file names. False if it cannot be read. */
static bool find_mentions(const struct handles *handles, const char *path, struct queue *mentions)
{
	struct buf text = { 0 };
	const bool is_read = io_read_file(path, &text, LARGEST_TEXT);
	const char *at = buf_string(&text), *const end = at + text.len;

	for (uint32_t hash; is_read && take_word(&at, end, &hash);) {
		struct index_probe probe = index_probe(&handles->index, hash);

		if (index_next(&probe))
			*VEC_ADD(mentions) = probe.position;
	}
	buf_free(&text);
	return is_read;
}

/* Put a file in the first group where it names no file, and none names it. */
static uint8_t join_group(struct handles *handles, const struct file *file, const char *name)
{
	const struct file_handles own = handles_of(handles, name);
	struct handle *const all = handles->items;
	uint32_t barred = all[own.name].named_in | all[own.folder].named_in | all[own.stem].held_in;
	struct queue mentions = { 0 };
	uint8_t group = 0;

	if (!file->hashed || !find_mentions(handles, file->path, &mentions))
		return GROUP_MIXED;
	for (size_t i = 0; i < mentions.len; i++)
		barred |= all[mentions.items[i]].held_in;
	while (group < GROUPS && barred >> group & 1)
		group++;

	const uint32_t bit = group < GROUPS ? 1U << group : 0;

	all[own.name].held_in |= bit;
	all[own.folder].held_in |= bit;
	all[own.stem].held_in |= bit;
	for (size_t i = 0; i < mentions.len; i++)
		all[mentions.items[i]].named_in |= bit;
	free(mentions.items);
	return group;
}

static void handles_free(struct handles *handles)
{
	free(handles->items);
	index_free(&handles->index);
}

/* Within a group, the files keep their order. */
static void sort_by_group(struct queue *queue, const uint8_t *groups)
{
	struct queue sorted = { 0 };

	for (size_t group = 0; group <= GROUP_MIXED; group++)
		for (size_t i = 0; i < queue->len; i++)
			if (groups[queue->items[i]] == group)
				*VEC_ADD(&sorted) = queue->items[i];
	free(queue->items);
	*queue = sorted;
}

static void group_queue(struct batcher *batcher, struct queue *queue, const char *const *names)
{
	struct handles handles = { 0 };

	if (queue->len < 2)
		return;
	for (size_t i = 0; i < queue->len; i++)
		handles_of(&handles, names[queue->items[i]]);
	for (size_t i = 0; i < queue->len; i++) {
		const size_t at = queue->items[i];

		batcher->groups[at] = join_group(&handles, &batcher->files->items[at], names[at]);
	}
	sort_by_group(queue, batcher->groups);
	handles_free(&handles);
}

void batcher_keep_apart(struct batcher *batcher, const char *const *names)
{
	batcher->groups = mem_array(batcher->files->len, sizeof *batcher->groups);
	for (size_t i = 0; i < COUNT(batcher->queues); i++)
		if (i != CHECK_ALONE)
			group_queue(batcher, &batcher->queues[i], names);
}

void batcher_mix(struct batcher *batcher)
{
	free(batcher->groups);
	batcher->groups = NULL;
}

void batch_find_named(const struct strvec *members, const struct strvec *readers,
		      struct strvec *named)
{
	struct handles handles = { 0 };
	struct queue mentions = { 0 };

	if (!readers->len)
		return;
	for (size_t i = 0; i < members->len; i++)
		handles_of(&handles, members->items[i]);
	for (size_t i = 0; i < readers->len; i++)
		find_mentions(&handles, readers->items[i], &mentions);
	bool *is_named = mem_array(handles.len, sizeof *is_named);

	for (size_t i = 0; i < mentions.len; i++)
		is_named[mentions.items[i]] = true;
	for (size_t i = 0; i < members->len; i++) {
		const struct file_handles own = handles_of(&handles, members->items[i]);

		if (is_named[own.name] || is_named[own.folder])
			strvec_add(named, members->items[i]);
	}
	free(is_named);
	free(mentions.items);
	handles_free(&handles);
}

static size_t bytes_of(char *const *words)
{
	size_t bytes = 0;

	for (; words && *words; words++)
		bytes += strlen(*words) + 1 + sizeof *words;
	return bytes;
}

/* As xargs does, stay well within the system's limit: tools pass their arguments on. */
static size_t room_for_paths(const struct strvec *argv)
{
	long limit = sysconf(_SC_ARG_MAX);
	size_t used = bytes_of(environ) + bytes_of(argv->items) + 8 * KIB;

	return limit > (long)used ? SMALLER((size_t)limit - used, 192 * KIB) : 0;
}

static size_t square_root(size_t count)
{
	size_t root = 1;

	while (root * root < count)
		root++;
	return root;
}

static size_t wanted_size(const struct batcher *batcher, enum check_state check_state)
{
	const struct queue *queue = &batcher->queues[check_state];

	if (check_state == CHECK_ALONE)
		return 1;
	if (check_state == CHECK_SUSPECT)
		return square_root(queue->len);
	if (batcher->max_args)
		return (queue->len + batcher->procs - 1) / batcher->procs;

	const size_t round = SMALLER(batcher->made / batcher->procs, MOST_ROUNDS);
	const size_t usual = (size_t)FIRST_BATCH << 3 * round;
	const size_t idle = batcher->procs - batcher->made % batcher->procs;
	const size_t share = (queue->len - queue->next + idle - 1) / idle;

	/* Near the end, the workers share what is left, which spares a round of tiny batches. */
	return share <= 4 * usual ? share : usual;
}

static bool is_only_queue(const struct batcher *batcher, const struct queue *queue)
{
	for (size_t i = 0; i < COUNT(batcher->queues); i++)
		if (batcher->queues[i].len && &batcher->queues[i] != queue)
			return false;
	return true;
}

/* How many of the next files, up to a number, may go together while files are kept apart. */
static size_t size_apart(const struct batcher *batcher, const struct queue *queue, size_t wanted)
{
	const size_t *next = queue->items + queue->next;
	size_t len = 1;

	while (len < wanted && queue->next + len < queue->len &&
	       batcher->groups[next[len]] == batcher->groups[*next])
		len++;
	return len == queue->len && is_only_queue(batcher, queue) ? (len + 1) / 2 : len;
}

bool batcher_next(struct batcher *batcher, const struct strvec *argv, struct batch *batch)
{
	enum check_state check_state = CHECK_UNKNOWN;

	while (batcher->queues[check_state].next == batcher->queues[check_state].len)
		if (check_state++ == CHECK_PASSED)
			return false;
	struct queue *queue = &batcher->queues[check_state];
	size_t wanted = wanted_size(batcher, check_state), room = room_for_paths(argv), bytes = 0;

	if (batcher->max_args)
		wanted = SMALLER(wanted, batcher->max_args);
	*batch =
		(struct batch){ .check_state = check_state, .members = queue->items + queue->next };
	if (batcher->groups) {
		wanted = size_apart(batcher, queue, wanted);
		batch->is_apart = batcher->groups[*batch->members] != GROUP_MIXED;
	}
	for (; batch->len < wanted && queue->next < queue->len; batch->len++, queue->next++) {
		bytes += strlen(batcher->files->items[queue->items[queue->next]].path) + 1 +
			 sizeof(char *);
		if (batch->len && bytes > room)
			break;
	}
	batcher->made++;
	return true;
}

enum check_state batch_failure(const struct batch *batch)
{
	if (batch->len == 1 || batch->check_state == CHECK_SUSPECT)
		return CHECK_ALONE;
	return CHECK_SUSPECT;
}

void batcher_free(struct batcher *batcher)
{
	for (size_t i = 0; i < COUNT(batcher->queues); i++)
		free(batcher->queues[i].items);
	free(batcher->groups);
}
