/* gts-cache-verify: check every sum, which is more than a hit has time for. */
#include "base/clock.h"
#include "base/diag.h"
#include "base/mem.h"
#include "base/terminal.h"
#include "store/blob.h"
#include "store/pairs.h"
#include "store/select.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

/* What a blob turned out to hold. */
struct finding {
	bool made;
	int error;
	struct blob_ref content;
};

struct verifier {
	struct inspection inspection;
	bool deletes;
	uint64_t checked, damaged;
	enum status status;
	struct {
		struct finding *items; /* one for each blob, so that it is read once */
		size_t len, cap;
	} findings;
};

/* Damage decides the exit status, unless there has been trouble as well. */
static void note_damage(struct verifier *verifier)
{
	if (verifier->status == STATUS_OK)
		verifier->status = STATUS_NO;
}

static void report(struct verifier *verifier, const char *name, const char *problem)
{
	printf("%s\t%s\n", name, problem);
	note_damage(verifier);
}

static void fail(struct verifier *verifier, const char *name)
{
	diag("%s: %s", name, blob_strerror(errno));
	verifier->status = STATUS_TROUBLE;
}

/* Compute the name, hash and size of a blob afresh. Returns 0 or an errno. */
static int sum_blob(struct cache *cache, struct sha256 name, struct blob_ref *content)
{
	const struct blob_ref any = { .name = name, .size = BLOB_ANY_SIZE };
	struct blob_sums sums;
	struct blob blob;

	blob_sums_begin(&sums);
	int error = blob_open(&blob, cache, &any) && blob_stream(&blob, &sums.sink) ? 0 : errno;

	*content = blob_sums_end(&sums);
	blob_close(&blob);
	return error;
}

/* Returns 0, or the errno that says what is wrong with a blob. */
static int measure(struct verifier *verifier, struct sha256 name, struct blob_ref *content)
{
	int error = sum_blob(&verifier->inspection.cache, name, content);

	if (!error && !sha256_equal(content->name, name))
		error = EBADMSG;
	if (error == EBADMSG && verifier->deletes &&
	    !objects_remove(&verifier->inspection.cache, name))
		fail(verifier, objects_path(name, false).text);
	return error;
}

static int check_blob(struct verifier *verifier, const struct blob_ref *ref)
{
	const struct catalog *catalog = &verifier->inspection.catalog;
	size_t at = (size_t)(catalog_blob(catalog, ref->name) - catalog->blobs.items);

	while (verifier->findings.len <= at)
		(void)VEC_ADD(&verifier->findings);
	struct finding *finding = &verifier->findings.items[at];

	if (!finding->made)
		finding->error = measure(verifier, ref->name, &finding->content);
	finding->made = true;
	if (finding->error)
		return finding->error;
	bool same =
		finding->content.size == ref->size && xxh_equal(finding->content.hash, ref->hash);

	return same ? 0 : EBADMSG;
}

/* What is wrong with an entry that was read, or NULL. */
static const char *judge(struct verifier *verifier, const struct entry *entry)
{
	const struct blob_ref *ref;

	if (entry->state == ENTRY_UNREADABLE)
		select_complain(entry, &verifier->status);
	if (entry->state != ENTRY_OURS)
		return entry->state == ENTRY_DAMAGED ? "damaged" : NULL;
	if (!sum_equal(pairs_sum(entry->record.pairs), entry->id.data_sum))
		return "its pairs do not give its data sum";
	for (size_t cursor = 0; (ref = record_next_blob(&entry->record, &cursor));) {
		errno = check_blob(verifier, ref);
		if (errno == ENOENT || errno == EBADMSG)
			return blob_strerror(errno);
		if (errno)
			fail(verifier, gts_sum_hex(entry->id.key).text);
	}
	return NULL;
}

static void check_entry(struct verifier *verifier, struct catalog_entry *item)
{
	struct gts_hex key = gts_sum_hex(item->key);
	struct entry entry;

	catalog_read(&verifier->inspection.catalog, item, &entry);
	const char *problem = judge(verifier, &entry);

	verifier->checked++;
	if (problem) {
		verifier->damaged++;
		report(verifier, key.text, problem);
		if (verifier->deletes && !entry_remove(&verifier->inspection.cache, item->key))
			fail(verifier, key.text);
	}
	entry_free(&entry);
}

static void check_unnamed_blobs(struct verifier *verifier)
{
	struct blob_names names = { 0 };
	struct blob_ref content;

	objects_list(&verifier->inspection.cache, &names);
	for (size_t i = 0; i < names.len; i++) {
		if (catalog_blob(&verifier->inspection.catalog, names.items[i]) ||
		    measure(verifier, names.items[i], &content) != EBADMSG)
			continue;
		diag("objects/%s: damaged, though no entry names it",
		     objects_path(names.items[i], false).text);
		note_damage(verifier);
	}
	free(names.items);
}

static void sum_up(const struct verifier *verifier)
{
	printf("Checked %s: %s", units_count(verifier->checked, "entry", "entries").text,
	       units_count(verifier->damaged, "is damaged", "are damaged").text);
	if (verifier->damaged)
		fputs(verifier->deletes ? ", and now deleted" : "; --delete removes what is",
		      stdout);
	putchar('\n');
}

static enum status verify(struct verifier *verifier, char **operands)
{
	struct catalog *catalog = &verifier->inspection.catalog;

	verifier->status = select_entries(&verifier->inspection.selection, operands, catalog);
	for (size_t i = 0; i < catalog->len; i++)
		if (catalog->items[i].chosen)
			check_entry(verifier, &catalog->items[i]);
	if (!*operands)
		check_unnamed_blobs(verifier);
	if (columns_wanted())
		sum_up(verifier);
	return verifier->status;
}

int main(int argc, char **argv)
{
	struct cli cli = { .name = "gts-cache-verify",
			   .usage = "[options] [KEY... | -]",
			   .about = "Check every sum in the cache.",
			   .examples = "gts-cache verify --delete\n",
			   .trouble = STATUS_TROUBLE };
	struct verifier verifier = { 0 };
	const struct opt opt = { .name = "delete",
				 .help = "delete what is damaged",
				 .flag = &verifier.deletes };

	(void)argc;
	piped_listing_mark();
	cli_add(&cli, &opt, 1);
	inspect_begin(&verifier.inspection, &cli);
	select_key_options(&cli, &verifier.inspection.selection);
	if (cli_parse(&cli, argv) && inspect_open(&verifier.inspection, &cli))
		cli.status = (int)verify(&verifier, cli.operands);
	free(verifier.findings.items);
	return inspect_finish(&verifier.inspection, &cli);
}
