// library-user: drive the installed library from C++. It is built by t/0015-library.t.
//	put NAME | abandon NAME | get KEY | peek KEY | remove KEY | list
#include <gts-cache.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <string>

static char chunk[10000];

static gts_result put(gts_cache *cache, const std::string &name, bool commit)
{
	gts_id id;
	gts_writer *writer;
	gts_hasher *hasher = gts_hasher_new();

	for (char c : name)
		gts_hasher_add(hasher, &c, 1);
	gts_hasher_finish(hasher, &id.data_sum);
	gts_sum_bytes("", 0, &id.input_sum);

	gts_result result = gts_writer_open(cache, &id, &writer);

	if (result != GTS_OK)
		return result;
	for (size_t size; (size = fread(chunk, 1, sizeof chunk, stdin));)
		gts_writer_write(writer, chunk, size);
	if (commit)
		return gts_writer_commit(writer);
	gts_writer_abandon(writer);
	return GTS_OK;
}

static gts_result get(gts_cache *cache, gts_sum key)
{
	gts_entry *entry;
	gts_result result = gts_entry_open(cache, key, &entry, nullptr);

	for (size_t got = 1; result == GTS_OK && got; fwrite(chunk, 1, got, stdout))
		result = gts_entry_read(entry, chunk, sizeof chunk, &got);
	gts_entry_close(entry);
	return result;
}

static gts_result with_keys(gts_cache *cache, const std::string &verb, const std::string &name)
{
	gts_sum *keys;
	size_t count;
	gts_result result = gts_cache_list(cache, &keys, &count);

	for (size_t i = 0; i < count; i++) {
		if (verb == "list")
			puts(gts_sum_hex(keys[i]).text);
		else if (name == gts_sum_hex(keys[i]).text)
			result = verb == "remove" ? gts_cache_remove(cache, keys[i])
						  : get(cache, keys[i]);
	}
	free(keys);
	return result;
}

int main(int argc, char **argv)
{
	std::string verb = argv[1], name = argc > 2 ? argv[2] : "";
	gts_cache *cache;
	gts_result result = gts_cache_open(nullptr, verb == "peek" ? GTS_READ_ONLY : 0, &cache);

	if (result == GTS_OK)
		result = verb == "put" || verb == "abandon" ? put(cache, name, verb == "put")
							    : with_keys(cache, verb, name);
	if (result != GTS_OK)
		fprintf(stderr, "%s\n", gts_strerror(result));
	gts_cache_close(cache);
	return result != GTS_OK;
}
