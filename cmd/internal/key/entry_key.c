#include "key/entry_key.h"

#include "store/note.h"
#include "store/pairs.h"

void entry_key_set(struct entry_key *key, struct span known, const struct input_id *input,
		   struct span discovered)
{
	buf_resize(&key->pairs, 0);
	buf_add_span(&key->pairs, known);
	input_add_pair(&key->pairs, input);
	key->before_manifest = key->pairs.len;
	buf_add_span(&key->pairs, discovered);
	key->id = sum_id(input->sum, pairs_sum(buf_span(&key->pairs)));
	key->use = input->use;
	key->newest = 0;
}

struct gts_sum entry_key_stem(struct span known, const struct input_id *input)
{
	struct buf pairs = { 0 };

	buf_add_span(&pairs, known);
	input_add_pair(&pairs, input);

	struct gts_sum id = note_id("leads", buf_span(&pairs));

	buf_free(&pairs);
	return id;
}
