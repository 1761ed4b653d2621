/*
 * A filter that caches itself with libgts-cache: it prints the bytes of its input in reverse.
 *	cc -o filter filter.c $(pkg-config --cflags --libs gts-cache)
 */
#include <gts-cache.h>

#include <stdio.h>
#include <string.h>

static char text[64 << 20];

int main(void)
{
	const char *data =
		"[[\"command\",\"filter\"],[\"version\",\"1\"]]"; /* all else that matters */
	size_t size = fread(text, 1, sizeof text, stdin);
	struct gts_cache *cache = NULL;
	struct gts_entry *entry = NULL;
	struct gts_writer *writer;
	struct gts_id id;

	if (!feof(stdin))
		return fputs("filter: the input is unreadable, or over 64 MiB\n", stderr), 1;
	/* Whatever goes wrong with the cache, the work is simply done. */
	if (gts_sum_bytes(text, size, &id.input_sum) == GTS_OK &&
	    gts_sum_bytes(data, strlen(data), &id.data_sum) == GTS_OK &&
	    gts_make_key(&id) == GTS_OK && gts_cache_open(NULL, 0, &cache) == GTS_OK)
		gts_entry_open(cache, id.key, &entry, NULL);
	if (!entry) {
		fputs("filter: working\n", stderr);
		for (size_t i = 0; i < size / 2; i++) {
			char first = text[i];

			text[i] = text[size - 1 - i];
			text[size - 1 - i] = first;
		}
		if (cache && gts_writer_open(cache, &id, &writer) == GTS_OK) {
			gts_writer_write(writer, text, size);
			gts_writer_commit(writer);
		}
	}

	bool ok = !entry || gts_entry_read(entry, text, sizeof text, &size) == GTS_OK;

	gts_entry_close(entry);
	gts_cache_close(cache);
	return !ok || fwrite(text, 1, size, stdout) != size || fflush(stdout) != 0;
}
