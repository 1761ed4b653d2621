#include "store/select.h"

#include "base/diag.h"
#include "base/io.h"
#include "base/mem.h"
#include "base/path.h"
#include "base/pipe.h"
#include "base/setting.h"
#include "store/cache.h"

#include <errno.h>
#include <fnmatch.h>
#include <poll.h>
#include <string.h>
#include <sys/stat.h>

void select_key_options(struct cli *cli, struct selection *selection)
{
	const struct opt opt = { .letter = '0',
				 .name = "null",
				 .help = "keys read for - end with NULs",
				 .flag = &selection->nul };

	cli_add(cli, &opt, 1);
}

void select_filter_options(struct cli *cli, struct selection *selection)
{
	const struct opt opts[] = {
		{ .name = "older-than",
		  .value = "D",
		  .help = "only entries made over D ago",
		  .heading = "Choosing entries",
		  .duration = &selection->older_than },
		{ .name = "unused-for",
		  .value = "D",
		  .help = "only entries not used for D",
		  .duration = &selection->unused_for },
		{ .name = "larger-than",
		  .value = "SIZE",
		  .help = "only entries over SIZE",
		  .size = &selection->larger_than },
		{ .name = "command",
		  .value = "GLOB",
		  .help = "only entries of matching commands",
		  .text = &selection->command },
	};

	cli_add(cli, opts, COUNT(opts));
}

static bool command_matches(const char *glob, const struct entry *entry)
{
	struct wire words = { .rest = entry->record.command };
	const char *name = wire_string(&words);
	char *tool = record_tool(&entry->record);
	struct buf line = { 0 };

	record_command_line(&line, &entry->record);
	bool matches = entry->state == ENTRY_OURS &&
		       (fnmatch(glob, name, 0) == 0 || fnmatch(glob, path_base(name), 0) == 0 ||
			fnmatch(glob, tool, 0) == 0 || fnmatch(glob, buf_string(&line), 0) == 0);

	free(tool);
	buf_free(&line);
	return matches;
}

bool select_passes(const struct selection *selection, const struct catalog_entry *item,
		   const struct entry *entry)
{
	nanos now = clock_now();

	if (selection->older_than >= 0 && now - entry_time(entry) <= selection->older_than)
		return false;
	if (selection->unused_for >= 0 && now - entry->used <= selection->unused_for)
		return false;
	if (selection->larger_than != UINT64_MAX && item->size <= selection->larger_than)
		return false;
	return !selection->command || command_matches(selection->command, entry);
}

static bool add_word(struct strvec *words, struct span word)
{
	char *copy = mem_substring(word.data, word.len);

	strvec_adopt(words, copy);
	if (!word.len || word.len > KEY_DIGITS ||
	    strspn(copy, "0123456789abcdefABCDEF") < word.len) {
		diag("'%s': not a key, which is up to %d hex digits", copy, KEY_DIGITS);
		return false;
	}
	for (; *copy; copy++)
		*copy |= 0x20;
	return true;
}

/* Take the key from a line of any of our listings. Some also name blobs or folders, or a total. */
static bool add_line(struct strvec *words, const char *line)
{
	static const char json_start[] = "{\"key\":\"";

	line += strspn(line, " \t");
	if (span_starts(span_of(line), json_start))
		line += strlen(json_start);
	struct span field = { .data = line, .len = strcspn(line, " \t\"") };

	return span_equal(field, span_of("Total")) || span_starts(field, "objects/") ||
	       span_starts(field, "tools/") || add_word(words, field);
}

static bool add_lines(const struct selection *selection, struct strvec *words)
{
	struct strvec lines = { 0 };
	struct buf why = { 0 };
	bool ok = list_read("-", selection->nul ? LIST_NULS : LIST_LINES, &lines, &why);

	if (!ok)
		diag("%s", buf_string(&why));
	for (size_t i = 0; ok && i < lines.len; i++)
		ok = add_line(words, lines.items[i]);
	strvec_free(&lines);
	buf_free(&why);
	return ok;
}

bool select_words(const struct selection *selection, char **operands, struct strvec *words)
{
	for (; *operands; operands++)
		if (!(strcmp(*operands, "-") == 0 ? add_lines(selection, words)
						  : add_word(words, span_of(*operands))))
			return false;
	return true;
}

static int compare_prefix(const struct catalog *catalog, size_t at, const char *word)
{
	if (at == catalog->len)
		return 1;
	return strncmp(gts_sum_hex(catalog->items[at].key).text, word, strlen(word));
}

struct catalog_entry *select_find(const struct catalog *catalog, const char *word,
				  enum status *status)
{
	size_t low = 0, high = catalog->len;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (compare_prefix(catalog, middle, word) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	if (compare_prefix(catalog, low, word) != 0) {
		diag("%s: no such entry", word);
		*status = LARGER(*status, STATUS_NO);
		return NULL;
	}
	if (compare_prefix(catalog, low + 1, word) == 0) {
		diag("%s: ambiguous: more than one key begins so", word);
		*status = STATUS_TROUBLE;
		return NULL;
	}
	return &catalog->items[low];
}

enum status select_choose(struct catalog *catalog, const struct strvec *words)
{
	enum status status = STATUS_OK;

	for (size_t i = 0; !words && i < catalog->len; i++)
		catalog->items[i].chosen = true;
	for (size_t i = 0; words && i < words->len; i++) {
		struct catalog_entry *item = select_find(catalog, words->items[i], &status);

		if (item)
			item->chosen = true;
	}
	return status;
}

enum status select_entries(const struct selection *selection, char **operands,
			   struct catalog *catalog)
{
	struct strvec words = { 0 };
	enum status status = select_words(selection, operands, &words)
				     ? select_choose(catalog, *operands ? &words : NULL)
				     : STATUS_TROUBLE;

	strvec_free(&words);
	return status;
}

void select_complain(const struct entry *entry, enum status *status)
{
	const char *reason = entry->state == ENTRY_ABSENT ? "no such entry" : "damaged";
	bool unreadable = entry->state == ENTRY_UNREADABLE;

	diag("%s: %s", gts_sum_hex(entry->id.key).text, unreadable ? strerror(errno) : reason);
	*status = LARGER(*status, unreadable ? STATUS_TROUBLE : STATUS_NO);
}

#ifdef __linux__
#include <linux/magic.h>
#include <sys/vfs.h>
#endif

/* It means nothing else on a pipe, and goes away with it. */
#define MARK S_ISVTX

void piped_listing_mark(void)
{
#ifdef __linux__
	struct statfs system;
	struct stat st;

	if (fstatfs(STDOUT_FILENO, &system) == 0 && system.f_type == PIPEFS_MAGIC &&
	    fstat(STDOUT_FILENO, &st) == 0)
		fchmod(STDOUT_FILENO, (st.st_mode & 0777) | MARK);
#endif
}

static bool is_marked(void)
{
	struct stat st;

	return fstat(STDIN_FILENO, &st) == 0 && S_ISFIFO(st.st_mode) && st.st_mode & MARK;
}

static bool begins_like_listing(const char *text)
{
	enum { SHORT_KEY = 7 };
	static const char *const starts[] = { "Total\t", "{\"key\":", "key\t", "objects/",
					      "tools/" };

	text += span_starts(span_of(text), "\xef\xbb\xbf") ? 3 : 0;
	text += strspn(text, " \t\r\n");
	for (size_t i = 0; i < COUNT(starts); i++)
		if (span_starts(span_of(text), starts[i]))
			return true;

	size_t digits = strspn(text, "0123456789abcdefABCDEF");

	return digits >= SHORT_KEY && digits <= KEY_DIGITS && strchr(" \t\r\n", text[digits]);
}

bool piped_listing_detect(nanos patience)
{
	nanos deadline = clock_steady() + patience;
	off_t offset = lseek(STDIN_FILENO, 0, SEEK_CUR);
	char text[128] = "";

	if (pipe_is(STDIN_FILENO)) {
		while (!is_marked() && clock_steady() < deadline &&
		       !io_wait(STDIN_FILENO, POLLIN, clock_steady() + 10 * MILLISECOND))
			;
		pipe_peek(STDIN_FILENO, text, sizeof text - 1);
	} else if (io_exceeds(STDIN_FILENO, 0) && offset >= 0) {
		io_read_at(STDIN_FILENO, text, sizeof text - 1, (uint64_t)offset);
	}
	return is_marked() || begins_like_listing(text);
}

void inspect_begin(struct inspection *inspection, struct cli *cli)
{
	const struct opt opt = cache_dir_option(&inspection->dir);

	*inspection = (struct inspection){ .selection = SELECT_ALL, .cache = CACHE_NONE };
	cli_add(cli, &opt, 1);
}

bool inspect_open(struct inspection *inspection, struct cli *cli)
{
	struct cache *cache = &inspection->cache;

	if (cache_start(cache, inspection->dir, CACHE_INSPECT)) {
		if (catalog_open(&inspection->catalog, cache))
			return true;
		diag_errno(cache->path);
	}
	cli->status = cli->trouble;
	return false;
}

int inspect_finish(struct inspection *inspection, struct cli *cli)
{
	catalog_free(&inspection->catalog);
	cache_close(&inspection->cache);
	return cli_finish(cli);
}
