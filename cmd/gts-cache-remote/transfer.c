/* Moving the bytes of one object, and verifying those that arrive. */
#include "server.h"

#include "base/mem.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

struct transfer *transfers_add(struct transfers *all, enum method method, enum area area,
			       struct sha256 name, uint64_t size)
{
	struct transfer *transfer = VEC_ADD(all);

	*transfer = (struct transfer){ .method = method,
				       .area = area,
				       .ref = { .name = name, .size = size } };
	return transfer;
}

struct transfer *transfers_find_blob(const struct transfers *all, const struct blob_ref *ref)
{
	struct index_probe probe = index_probe(&all->blobs, xxh_short(ref->hash));

	while (index_next(&probe))
		if (memcmp(&all->items[probe.position].ref, ref, sizeof *ref) == 0)
			return &all->items[probe.position];
	return NULL;
}

struct transfer *transfers_add_blob(struct transfers *all, enum method method,
				    const struct blob_ref *ref)
{
	struct transfer *transfer = transfers_find_blob(all, ref);

	if (transfer)
		return transfer;
	index_add(&all->blobs, xxh_short(ref->hash), all->len);
	transfer = VEC_ADD(all);
	*transfer = (struct transfer){
		.method = method, .area = AREA_CAS, .ref = *ref, .is_blob = true
	};
	return transfer;
}

void transfers_free(struct transfers *all)
{
	for (size_t i = 0; i < all->len; i++)
		buf_free(&all->items[i].bytes);
	free(all->items);
	index_free(&all->blobs);
	*all = (struct transfers){ 0 };
}

void transfer_path(struct buf *out, const struct transfer *transfer)
{
	buf_format(out, "%s/%s", transfer->area == AREA_AC ? "ac" : "cas",
		   sha256_hex(transfer->ref.name).text);
}

static bool locally(struct transfer *transfer, bool ok)
{
	if (!ok)
		transfer->error = errno;
	return ok;
}

bool transfer_begin(struct transfer *transfer, struct cache *cache)
{
	transfer->moved = 0;
	/* A download starts afresh, since an earlier try may have been cut short. */
	if (transfer->method == METHOD_GET)
		buf_free(&transfer->bytes);
	if (!transfer->is_blob || transfer->method == METHOD_HEAD)
		return true;
	if (transfer->method == METHOD_GET) {
		transfer->writer = mem_array(1, sizeof *transfer->writer);
		return locally(transfer, blob_begin(transfer->writer, cache));
	}
	/* Not every server checks what it is given, so a damaged blob must not leave here. */
	transfer->source = mem_array(1, sizeof *transfer->source);
	return locally(transfer, blob_open_checked(transfer->source, cache, &transfer->ref));
}

bool transfer_take(struct transfer *transfer, struct span bytes)
{
	transfer->moved += bytes.len;
	transfer->overlong = transfer->moved > transfer->ref.size;
	if (transfer->overlong)
		return false;
	if (transfer->writer)
		return locally(transfer,
			       transfer->writer->sink.take(&transfer->writer->sink, bytes));
	if (!locally(transfer, buf_try_reserve(&transfer->bytes, bytes.len)))
		return false;
	buf_add_span(&transfer->bytes, bytes);
	return true;
}

ssize_t transfer_give(struct transfer *transfer, char *data, size_t len)
{
	ssize_t got = transfer->source
			      ? blob_read(transfer->source, data, len)
			      : (ssize_t)SMALLER(len, transfer->bytes.len - transfer->moved);

	if (!locally(transfer, got >= 0))
		return -1;
	if (!transfer->source)
		memcpy(data, buf_string(&transfer->bytes) + transfer->moved, (size_t)got);
	transfer->moved += (uint64_t)got;
	return got;
}

void transfer_rewind(struct transfer *transfer)
{
	transfer->moved = 0;
	if (transfer->source)
		blob_rewind(transfer->source);
}

static enum answer verify(struct transfer *transfer)
{
	struct blob_writer *writer = transfer->writer;

	if (!writer)
		return sha256_equal(sha256_of(buf_span(&transfer->bytes)), transfer->ref.name)
			       ? ANSWER_DONE
			       : ANSWER_WRONG;
	if (!locally(transfer, blob_finish(writer)))
		return ANSWER_NONE;
	if (memcmp(&writer->ref, &transfer->ref, sizeof writer->ref) != 0)
		return ANSWER_WRONG;
	return locally(transfer, blob_commit(writer, transfer->executable)) ? ANSWER_DONE
									    : ANSWER_NONE;
}

void transfer_end(struct transfer *transfer, enum answer answer)
{
	if (answer == ANSWER_DONE && transfer->method == METHOD_GET && transfer->area == AREA_CAS)
		answer = verify(transfer);
	transfer->answer = transfer->overlong ? ANSWER_WRONG : answer;
	if (transfer->writer)
		blob_abandon(transfer->writer);
	if (transfer->source)
		blob_close(transfer->source);
	free(transfer->writer);
	free(transfer->source);
	transfer->writer = NULL;
	transfer->source = NULL;
}
