/* Lists of paths: no item is empty, and each can be matched and tidied. */
#include "base/path.h"
#include "base/setting.h"
#include "fuzz.h"

static void fuzz(struct span input)
{
	for (enum list_format format = LIST_LINES; format <= LIST_EITHER; format++) {
		struct strvec items = { 0 };
		struct buf text = { 0 };

		buf_add_span(&text, input);
		list_parse(&text, format, &items);
		for (size_t i = 0; i < items.len; i++) {
			char *absolute = path_absolute("/", items.items[i]);

			REQUIRE(*items.items[i] && (!absolute[1] || path_descends(absolute + 1)));
			path_match(items.items[0], absolute);
			free(absolute);
		}
		strvec_free(&items);
		buf_free(&text);
	}
}
