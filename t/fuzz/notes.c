/* Memos, hints and counters, both raw and behind a right checksum. GTS_CACHE_DIR must be set. */
#include "base/setting.h"
#include "cache/hint.h"
#include "cache/note.h"
#include "cache/tally.h"
#include "fuzz.h"
#include "key/found.h"
#include "key/memo.h"
#include "run/habit.h"

static void fuzz(struct span input)
{
	static struct cache cache;
	static const char counters[] = "00000000000000000000000000000000";
	struct file file = { .wanted = true, .settled = true };
	const struct key key = { 0 };
	const struct sha1 id = habit_id(&key);
	struct found found = { 0 };
	struct buf text = { 0 };
	struct tally tally;

	REQUIRE(cache.path ||
		(setting_text("GTS_CACHE_DIR") && cache_start(&cache, NULL, CACHE_WRITE)));
	cache_write(&cache, FOLDER_MEMO, sha1_hex(id).text, input, span_of(""));
	REQUIRE(!note_read(&cache, FOLDER_MEMO, id, &text) || text.len < input.len);
	note_write(&cache, FOLDER_MEMO, id, input);
	REQUIRE(memo_recall(&cache, id, &file, 1) == file.hashed);
	note_write(&cache, FOLDER_HINTS, id, input);
	REQUIRE(habit_patience(habit_recall(&cache, &key)) <= 3 * DAY);
	hint_add(&cache, id, span_of("new"));
	cache_write(&cache, FOLDER_STATS, counters, input, span_of(""));
	tally_read(&cache, counters, &tally);
	found_from_lead(&found, input);
	found_free(&found);
	buf_free(&text);
}
