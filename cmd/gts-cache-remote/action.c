/* The records under /ac/, in protobuf. */
#include "payload.h"

#include "aws.h"
#include "base/quote.h"

#include <string.h>

#define PAYLOAD_PATH "payload"
#define SIGNED_PATH PAYLOAD_PATH ".hmac-sha256."

enum wire_type {
	TYPE_VARINT = 0,
	TYPE_FIXED64 = 1,
	TYPE_BYTES = 2,
	TYPE_FIXED32 = 5,
};

enum {
	RESULT_OUTPUT_FILE = 2,
	FILE_PATH = 1,
	FILE_DIGEST = 2,
	DIGEST_HASH = 1,
	DIGEST_SIZE = 2,
};

struct field {
	uint64_t number;
	struct span bytes;
};

struct sha256 action_name(enum payload_kind kind, struct gts_sum id)
{
	struct buf text = { 0 };

	/* The 1 is the version of the remote's layout, which holds entries of any version. */
	buf_format(&text, "gts-cache 1 %s %s", kind == PAYLOAD_ENTRY ? "entry" : "hint",
		   gts_sum_hex(id).text);
	struct sha256 name = sha256_of(buf_span(&text));

	buf_free(&text);
	return name;
}

/* The name is signed too, so that one record cannot be served in place of another. */
static struct sha256 signature_of(struct sha256 name, struct sha256 payload, struct span secret)
{
	const struct sha256 message[] = { name, payload };

	return hmac_sha256(secret, span_from((const char *)message, sizeof message));
}

struct action action_for(struct sha256 name, struct span payload, struct span secret)
{
	struct sha256 sum = sha256_of(payload);

	return (struct action){ .payload = sum,
				.size = payload.len,
				.is_signed = secret.len > 0,
				.signature = signature_of(name, sum, secret) };
}

bool action_is_authentic(const struct action *action, struct sha256 name, struct span secret)
{
	struct sha256 right = signature_of(name, action->payload, secret);
	unsigned difference = 0;

	for (size_t i = 0; i < sizeof right.bytes; i++)
		difference |= right.bytes[i] ^ action->signature.bytes[i];
	return action->is_signed && !difference;
}

static void put_varint(struct buf *out, uint64_t value)
{
	for (; value > 0x7f; value >>= 7)
		wire_put_u8(out, (uint8_t)(value | 0x80));
	wire_put_u8(out, (uint8_t)value);
}

static void put_bytes(struct buf *out, unsigned tag, struct span bytes)
{
	put_varint(out, tag << 3 | TYPE_BYTES);
	put_varint(out, bytes.len);
	buf_add_span(out, bytes);
}

static void put_file(struct buf *out, const struct buf *path, struct sha256 name, uint64_t size)
{
	struct buf digest = { 0 }, file = { 0 };

	put_bytes(&digest, DIGEST_HASH, span_of(sha256_hex(name).text));
	put_varint(&digest, DIGEST_SIZE << 3 | TYPE_VARINT);
	put_varint(&digest, size);
	put_bytes(&file, FILE_PATH, buf_span(path));
	put_bytes(&file, FILE_DIGEST, buf_span(&digest));
	put_bytes(out, RESULT_OUTPUT_FILE, buf_span(&file));
	buf_free(&digest);
	buf_free(&file);
}

void action_encode(struct buf *out, const struct action *action, const struct record *record)
{
	const struct blob_ref *blob;
	struct buf path = { 0 };

	buf_format(&path, "%s%s", action->is_signed ? SIGNED_PATH : PAYLOAD_PATH,
		   action->is_signed ? sha256_hex(action->signature).text : "");
	put_file(out, &path, action->payload, action->size);
	for (size_t cursor = 0; record && (blob = record_next_blob(record, &cursor));) {
		buf_resize(&path, 0);
		buf_format(&path, "blob.%zu", cursor);
		put_file(out, &path, blob->name, blob->size);
	}
	buf_free(&path);
}

static uint64_t take_varint(struct wire *in)
{
	uint64_t value = 0;

	for (unsigned shift = 0; shift < 64; shift += 7) {
		uint8_t byte = wire_u8(in);

		value |= (uint64_t)(byte & 0x7f) << shift;
		if (!(byte & 0x80))
			return value;
	}
	in->bad = true;
	return 0;
}

static struct span take_counted(struct wire *in)
{
	uint64_t len = take_varint(in);

	return wire_take(in, (size_t)SMALLER(len, SIZE_MAX));
}

/* The next field with a tag. It is empty or zero at the end, as protobuf has it. */
static struct field find_field(struct wire *in, unsigned tag)
{
	while (wire_more(in)) {
		uint64_t head = take_varint(in);
		enum wire_type type = head & 7;
		struct field field = { .bytes = span_of("") };

		if (type == TYPE_VARINT)
			field.number = take_varint(in);
		else if (type == TYPE_BYTES)
			field.bytes = take_counted(in);
		else if (type == TYPE_FIXED64 || type == TYPE_FIXED32)
			wire_take(in, type == TYPE_FIXED64 ? 8 : 4);
		else
			in->bad = true;
		if (head >> 3 == tag)
			return field;
	}
	return (struct field){ .bytes = span_of("") };
}

static struct field field_of(struct span message, unsigned tag)
{
	return find_field(&(struct wire){ .rest = message }, tag);
}

static bool decode_sum(struct sha256 *sum, struct span hex)
{
	struct sha_hex text = { .text = "" };

	if (hex.len != sizeof text.text - 1)
		return false;
	memcpy(text.text, hex.data, hex.len);
	return hex_decode(sum->bytes, sizeof sum->bytes, text.text);
}

bool action_decode(struct action *action, struct span bytes)
{
	for (struct wire in = { .rest = bytes }; wire_more(&in);) {
		struct span file = find_field(&in, RESULT_OUTPUT_FILE).bytes;
		struct span path = field_of(file, FILE_PATH).bytes;
		struct span digest = field_of(file, FILE_DIGEST).bytes;

		*action = (struct action){ .size = field_of(digest, DIGEST_SIZE).number,
					   .is_signed = span_starts(path, SIGNED_PATH) };
		if (action->is_signed || span_equal(path, span_of(PAYLOAD_PATH)))
			return decode_sum(&action->payload, field_of(digest, DIGEST_HASH).bytes) &&
			       action->size <= RECORD_LIMIT &&
			       (!action->is_signed ||
				decode_sum(&action->signature,
					   span_after(path, strlen(SIGNED_PATH))));
	}
	return false;
}
