#include "base/terminal.h"

#include "base/cli.h"
#include "base/mem.h"
#include "base/quote.h"
#include "base/setting.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { GAP = 2, LEAST_WIDTH = 12 };

bool columns_wanted(void)
{
	return isatty(STDOUT_FILENO);
}

void columns_add(struct columns *columns, const char *format, ...)
{
	struct buf text = { 0 }, shown = { 0 };
	va_list args;

	va_start(args, format);
	buf_vformat(&text, format, args);
	va_end(args);
	quote_display(&shown, buf_span(&text));
	strvec_add(&columns->cells, buf_string(&shown));
	buf_free(&text);
	buf_free(&shown);
}

void columns_add_all(struct columns *columns, const char *cells)
{
	for (const char *at = cells; at; at = strchr(at, '\t') ? strchr(at, '\t') + 1 : NULL)
		columns_add(columns, "%.*s", (int)strcspn(at, "\t"), at);
}

/* By its first byte in UTF-8: from U+3000 on, most characters are wide. */
static size_t width_of_byte(char byte)
{
	return ((uint8_t)byte & 0xc0) == 0x80 ? 0 : (uint8_t)byte >= 0xe3 ? 2 : 1;
}

static size_t width_of(const char *text)
{
	size_t width = 0;

	for (; *text; text++)
		width += width_of_byte(*text);
	return width;
}

static void add_cell(struct buf *line, const char *text, size_t width, char alignment, bool is_last)
{
	const size_t own = width_of(text);

	if (own <= width) {
		buf_format(line, "%*s%s", alignment == 'r' ? (int)(width - own) : 0, "", text);
		buf_format(line, "%*s",
			   is_last ? 0 : GAP + (alignment == 'r' ? 0 : (int)(width - own)), "");
		return;
	}
	for (size_t used = strlen("..."); (used += width_of_byte(*text)) <= width; text++)
		buf_add_char(line, *text);
	buf_add_string(line, "...");
}

static bool may_use_bold(void)
{
	return !setting_text("NO_COLOR") && setting_text("TERM") &&
	       strcmp(setting_text("TERM"), "dumb") != 0;
}

void columns_print(struct columns *columns)
{
	const size_t count = strlen(columns->alignments), screen = terminal_size().ws_col;
	size_t *widths = mem_array(count, sizeof *widths), used = 0;
	struct buf line = { 0 };

	for (size_t i = 0; i < columns->cells.len; i++)
		widths[i % count] = LARGER(widths[i % count], width_of(columns->cells.items[i]));
	for (size_t i = 0; i + 1 < count; i++)
		used += widths[i] + GAP;
	widths[count - 1] =
		SMALLER(widths[count - 1], LARGER(screen - SMALLER(screen, used), LEAST_WIDTH));
	for (size_t row = 0; row + count <= columns->cells.len; row += count) {
		bool is_bold = !row && columns->has_header && may_use_bold();

		buf_add_string(&line, is_bold ? "\033[1m" : "");
		for (size_t i = 0; i < count; i++)
			add_cell(&line, columns->cells.items[row + i], widths[i],
				 columns->alignments[i], i + 1 == count);
		buf_add_string(&line, is_bold ? "\033[0m" : "");
		cli_print(&line);
	}
	strvec_free(&columns->cells);
	buf_free(&line);
	free(widths);
}
