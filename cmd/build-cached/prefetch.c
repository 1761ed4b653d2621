#include "build.h"

#include "base/dir.h"
#include "base/path.h"
#include "base/strvec.h"
#include "deps/workspace.h"
#include "known/make.h"
#include "store/pairs.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

/* So many fit in the arguments of one call of the helper. */
enum { KEYS_AT_ONCE = 2048 };

/* Tell projects that share a remote apart by the names at their top. A wrong guess costs time. */
static void add_project(struct buf *pairs, const char *root)
{
	struct dir_list list = { 0 };
	struct strvec names = { 0 };
	struct buf text = { 0 };

	dir_list(&list, AT_FDCWD, root, 0);
	for (size_t i = 0; i < list.len; i++)
		if (*list.items[i].name != '.')
			strvec_add(&names, list.items[i].name);
	strvec_sort(&names);
	for (size_t i = 0; i < names.len; i++)
		wire_put_string(&text, names.items[i]);
	pairs_add(pairs, "project", xxh_hex(xxh_of(buf_span(&text))).text);
	buf_free(&text);
	strvec_free(&names);
	dir_list_free(&list);
}

/* The list is keyed on the directory and the arguments, less the root and the number of jobs. */
static void add_command(struct prefetch *prefetch, const char *root, char *const *argv)
{
	struct buf text = { 0 };
	struct workspace workspace;

	wire_put_string(&prefetch->command, "build-cached");
	if (workspace_init(&workspace, root, &text)) {
		buf_resize(&text, 0);
		workspace_mask_root(&workspace, workspace.cwd, &text);
		pairs_put(&prefetch->pairs, "cwd", span_of(""), buf_span(&text));
		for (; *argv; argv++) {
			wire_put_string(&prefetch->command, *argv);
			buf_resize(&text, 0);
			workspace_mask_root(&workspace, *argv, &text);
			if (!make_is_job_argument(*argv))
				pairs_put(&prefetch->pairs, "arg", span_of(""), buf_span(&text));
		}
	}
	workspace_free(&workspace);
	buf_free(&text);
}

/* Pull the listed entries that the local cache lacks. */
static void pull_entries(const struct prefetch *prefetch)
{
	struct strvec names = { 0 };

	for (struct wire in = { .rest = prefetch->known.record.state }; wire_more(&in);) {
		struct gts_sum key;

		wire_copy(&in, key.bytes, sizeof key.bytes);
		if (!in.bad && faccessat(cache_folder(prefetch->cache, FOLDER_TOP),
					 gts_sum_hex(key).text, F_OK, 0) != 0)
			strvec_add(&names, gts_sum_hex(key).text);
		if (names.len == KEYS_AT_ONCE || !wire_more(&in)) {
			remote_call(prefetch->remote, prefetch->cache, REMOTE_PULL, &names);
			strvec_free(&names);
		}
	}
}

void prefetch_open(struct prefetch *prefetch, struct cache *cache, struct remote *remote,
		   const char *root, char *const *argv)
{
	*prefetch = (struct prefetch){ .cache = cache, .remote = remote };
	pairs_add(&prefetch->pairs, "state", RECORD_STEPS);
	add_project(&prefetch->pairs, root);
	add_command(prefetch, root, argv);
	prefetch->id = sum_id(sum_of(span_of("")), pairs_sum(buf_span(&prefetch->pairs)));
	if (entry_read(cache, prefetch->id.key, &prefetch->known) == ENTRY_OURS)
		return;
	entry_free(&prefetch->known);
	remote_call_one(remote, cache, REMOTE_PULL, prefetch->id.key);
	if (entry_read(cache, prefetch->id.key, &prefetch->known) == ENTRY_OURS)
		pull_entries(prefetch);
}

/* A build that ran few of its steps was a partial one, and must not replace the list of a whole. */
static bool is_worth_sharing(const struct prefetch *prefetch, struct span keys)
{
	struct span known = span_of("");

	if (!prefetch->remote->writes)
		return false;
	if (prefetch->known.state == ENTRY_OURS)
		known = prefetch->known.record.state;
	return keys.len > known.len / 2 && !span_equal(keys, known);
}

void prefetch_close(struct prefetch *prefetch, struct span keys)
{
	const struct record record = { .version = 1,
				       .type = RECORD_STATE,
				       .time = clock_now(),
				       .command = buf_span(&prefetch->command),
				       .pairs = buf_span(&prefetch->pairs),
				       .state = keys };

	if (is_worth_sharing(prefetch, keys) &&
	    entry_write(prefetch->cache, &prefetch->id, &record))
		remote_call_one(prefetch->remote, prefetch->cache, REMOTE_PUSH, prefetch->id.key);
	entry_free(&prefetch->known);
	buf_free(&prefetch->command);
	buf_free(&prefetch->pairs);
}
