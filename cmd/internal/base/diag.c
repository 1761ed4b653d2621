#include "base/diag.h"

#include "base/io.h"
#include "base/quote.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

static const char *program = "gts-cache";
static bool progress_shown;
static atomic_bool own_warning, *warned = &own_warning;

void diag_set_program(const char *name)
{
	program = name;
}

void diag_progress_clear(void)
{
	if (progress_shown)
		io_write(STDERR_FILENO, span_of("\r\033[K"));
	progress_shown = false;
}

void diag_progress(size_t done, size_t total)
{
	static nanos next;
	struct buf line = { 0 };
	nanos now = clock_steady();

	if (!next)
		next = isatty(STDERR_FILENO) ? now + SECOND / 2 : FOREVER;
	if (now < next)
		return;
	next = now + SECOND / 10;
	buf_format(&line, "\r%s: %zu/%zu\033[K", program, done, total);
	progress_shown = io_write(STDERR_FILENO, buf_span(&line));
	buf_free(&line);
}

__attribute__((format(printf, 1, 0))) static void print_line(const char *format, va_list args)
{
	struct buf message = { 0 }, line = { 0 };
	int saved = errno;

	buf_vformat(&message, format, args);
	buf_format(&line, "%s: ", program);
	quote_display(&line, buf_span(&message));
	buf_add_char(&line, '\n');
	diag_progress_clear();
	io_write(STDERR_FILENO, buf_span(&line));
	buf_free(&message);
	buf_free(&line);
	errno = saved;
}

void diag(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	print_line(format, args);
	va_end(args);
}

bool diag_errno(const char *object)
{
	diag("%s: %s", object, strerror(errno));
	return false;
}

void diag_share_warning(atomic_bool *flag)
{
	bool so_far = diag_has_warned();

	warned = flag ? flag : &own_warning;
	/* The flag is never cleared, since another process may have set it. */
	if (so_far)
		atomic_store(warned, true);
}

bool diag_has_warned(void)
{
	return atomic_load(warned);
}

void diag_warn(const char *format, ...)
{
	va_list args;

	if (atomic_exchange(warned, true))
		return;
	va_start(args, format);
	print_line(format, args);
	va_end(args);
}
