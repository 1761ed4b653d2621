/* gts-cache-verify: check every sum, which is more than a hit has time for. */
#include "base/diag.h"
#include "base/mem.h"
#include "cache/blob.h"
#include "cache/pairs.h"
#include "cache/select.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

struct verifier {
	struct selection selection;
	bool delete;
	struct cache cache;
	struct catalog catalog;
	int status;

	/* What each of the catalog's blobs turned out to hold, so that it is read once. */
	struct {
		struct finding {
			bool made;
			int error;
			struct blob_ref content;
		} * items;
		size_t len, cap;
	} findings;
};

static void report(struct verifier *verifier, const char *name, const char *problem)
{
	printf("%s\t%s\n", name, problem);
	verifier->status = LARGER(verifier->status, STATUS_NO);
}

static void fail(struct verifier *verifier, const char *name)
{
	diag("%s: %s", name, blob_strerror(errno));
	verifier->status = STATUS_TROUBLE;
}

/* Returns 0, or the errno that says what is wrong with a blob. */
static int measure(struct verifier *verifier, struct sha256 name, struct blob_ref *content)
{
	int error = blob_measure(&verifier->cache, name, content) ? 0 : errno;

	if (!error && !sha256_equal(content->name, name))
		error = EBADMSG;
	if (error == EBADMSG && verifier->delete &&!blob_remove(&verifier->cache, name))
		fail(verifier, blob_path(name, false).text);
	return error;
}

static int check_blob(struct verifier *verifier, const struct blob_ref *ref)
{
	size_t at = (size_t)(catalog_blob(&verifier->catalog, ref->name) -
			     verifier->catalog.blobs.items);

	while (verifier->findings.len <= at)
		(void)VEC_ADD(&verifier->findings);
	struct finding *finding = &verifier->findings.items[at];

	if (!finding->made)
		finding->error = measure(verifier, ref->name, &finding->content);
	finding->made = true;
	if (finding->error)
		return finding->error;
	return finding->content.size == ref->size && xxh_equal(finding->content.hash, ref->hash)
		       ? 0
		       : EBADMSG;
}

/* What is wrong with an entry that was read, or NULL. */
static const char *judge(struct verifier *verifier, const struct entry *entry)
{
	const struct blob_ref *ref;

	if (entry->state == ENTRY_UNREADABLE)
		select_complain(entry, &verifier->status);
	if (entry->state != ENTRY_OURS)
		return entry->state == ENTRY_DAMAGED ? "damaged" : NULL;
	if (!sha1_equal(pairs_sum(entry->record.pairs), entry->id.data_sum))
		return "its pairs do not give its data sum";
	for (size_t cursor = 0; (ref = record_next_blob(&entry->record, &cursor));) {
		errno = check_blob(verifier, ref);
		if (errno == ENOENT || errno == EBADMSG)
			return blob_strerror(errno);
		if (errno)
			fail(verifier, sha1_hex(entry->id.key).text);
	}
	return NULL;
}

static void check_entry(struct verifier *verifier, struct catalog_entry *item)
{
	struct sha_hex key = sha1_hex(item->key);
	struct entry entry;

	catalog_read(&verifier->catalog, item, &entry);
	const char *problem = judge(verifier, &entry);

	if (problem)
		report(verifier, key.text, problem);
	if (problem && verifier->delete &&!cache_remove(&verifier->cache, FOLDER_TOP, key.text))
		fail(verifier, key.text);
	entry_free(&entry);
}

static void check_unnamed_blobs(struct verifier *verifier)
{
	struct blob_names names = { 0 };
	struct blob_ref content;

	blob_list(&verifier->cache, &names);
	for (size_t i = 0; i < names.len; i++) {
		if (catalog_blob(&verifier->catalog, names.items[i]) ||
		    measure(verifier, names.items[i], &content) != EBADMSG)
			continue;
		diag("objects/%s: damaged, though no entry names it",
		     blob_path(names.items[i], false).text);
		verifier->status = LARGER(verifier->status, STATUS_NO);
	}
	free(names.items);
}

static int verify(struct verifier *verifier, char **operands)
{
	verifier->status = select_entries(&verifier->selection, operands, &verifier->catalog);
	for (size_t i = 0; i < verifier->catalog.len; i++)
		if (verifier->catalog.items[i].chosen)
			check_entry(verifier, &verifier->catalog.items[i]);
	if (!*operands)
		check_unnamed_blobs(verifier);
	return verifier->status;
}

int main(int argc, char **argv)
{
	struct cli cli = { "gts-cache-verify", "[options] [KEY... | -]", STATUS_TROUBLE };
	struct verifier verifier = { SELECT_ALL, .cache = CACHE_NONE };
	const char *dir = NULL;
	const struct opt opts[] = {
		{ 0, "delete", NULL, "delete what is damaged", .flag = &verifier.delete },
		cache_dir_option(&dir),
	};

	(void)argc;
	select_key_options(&cli, &verifier.selection);
	cli_add(&cli, opts, COUNT(opts));
	if (cli_parse(&cli, argv))
		cli.status = catalog_start(&verifier.catalog, &verifier.cache, dir)
				     ? verify(&verifier, cli.operands)
				     : STATUS_TROUBLE;
	free(verifier.findings.items);
	catalog_free(&verifier.catalog);
	cache_close(&verifier.cache);
	return cli_finish(&cli);
}
