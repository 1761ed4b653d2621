/* Memos, hints and counters, both raw and behind a right checksum. GTS_CACHE_DIR must be set. */
#include "base/setting.h"
#include "deps/files.h"
#include "deps/manifest.h"
#include "fuzz.h"
#include "stdin/stdin.h"
#include "store/note.h"
#include "store/stats.h"

static void fuzz(struct span input)
{
	static struct cache cache;
	static const char counters[] = "00000000000000000000000000000000";
	static char no_path[] = "";
	struct file file = { .path = no_path,
			     .type = FILE_REGULAR,
			     .wanted = true,
			     .settled = true,
			     .stamp.size = MIB };
	const struct key key = { 0 };
	const struct gts_sum id = stdin_usage_id(&key);
	struct manifest manifest = { 0 };
	struct buf text = { 0 };
	struct stats stats;

	REQUIRE(cache.path ||
		(setting_text("GTS_CACHE_DIR") && cache_start(&cache, NULL, CACHE_WRITE)));
	cache_write(&cache, FOLDER_MEMO, gts_sum_hex(id).text, input, span_of(""));
	REQUIRE(!note_read(&cache, FOLDER_MEMO, id, &text) || text.len < input.len);
	note_write(&cache, FOLDER_MEMO, memo_id("file", &file.stamp), input);
	files_hash(&(struct files){ .items = &file, .len = 1 }, &cache, span_of(""));
	REQUIRE(file.hashed || file.type == FILE_MISSING); /* there is no such file to read */
	note_write(&cache, FOLDER_HINTS, id, input);
	REQUIRE(stdin_usage_patience(stdin_usage_recall(&cache, &key)) <= 3 * DAY);
	hint_add(&cache, id, span_of("new"));
	cache_write(&cache, FOLDER_STATS, counters, input, span_of(""));
	stats_read(&cache, counters, &stats);
	manifest_decode(&manifest, input);
	manifest_free(&manifest);
	buf_free(&text);
}
