#include "build.h"

#include "base/diag.h"
#include "base/io.h"

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define MAGIC "gts-cache build " GTS_VERSION

/* The start of the file. `size` bytes of settings follow, and then the results. */
struct header {
	char magic[sizeof MAGIC];
	atomic_bool warned;
	size_t size;
};

static void put_list(struct buf *out, const struct strvec *list)
{
	wire_put_u32(out, (uint32_t)list->len);
	for (size_t i = 0; i < list->len; i++)
		wire_put_string(out, list->items[i]);
}

static void encode(struct buf *out, const struct settings *settings)
{
	wire_put_string(out, settings->root);
	wire_put_string(out, settings->cache_dir);
	wire_put_string(out, settings->library);
	wire_put_string(out, settings->helper);
	put_list(out, &settings->excludes);
	put_list(out, &settings->ignored_env);
	put_list(out, &settings->never);
	put_list(out, &settings->trusted);
	wire_put_u32(out, (uint32_t)settings->tracer);
	wire_put_u64(out, (uint64_t)settings->ttl);
	wire_put_u8(out, settings->force);
	wire_put_u8(out, settings->read_only);
	wire_put_u8(out, settings->local);
	wire_put_u8(out, settings->why);
	wire_put_u8(out, settings->audit);
}

static void take_list(struct wire *in, struct strvec *list)
{
	for (uint32_t count = wire_u32(in); count && !in->bad; count--)
		strvec_add(list, wire_string(in));
}

static bool decode(struct wire *in, struct settings *settings)
{
	settings->root = wire_string(in);
	settings->cache_dir = wire_string(in);
	settings->library = wire_string(in);
	settings->helper = wire_string(in);
	take_list(in, &settings->excludes);
	take_list(in, &settings->ignored_env);
	take_list(in, &settings->never);
	take_list(in, &settings->trusted);
	settings->tracer = wire_u32(in);
	settings->ttl = (nanos)wire_u64(in);
	settings->force = wire_flag(in);
	settings->read_only = wire_flag(in);
	settings->local = wire_flag(in);
	settings->why = wire_flag(in);
	settings->audit = wire_flag(in);
	return wire_done(in);
}

/* Every process maps the same flag, which the first to warn sets. */
static void share_warning(const struct session *session)
{
	struct header *header =
		mmap(NULL, sizeof *header, PROT_READ | PROT_WRITE, MAP_SHARED, session->fd, 0);

	if (header != MAP_FAILED)
		diag_share_warning(&header->warned);
}

bool session_begin(struct session *session)
{
	static struct header header = { .magic = MAGIC };

	encode(&session->encoded, &session->settings);
	header.size = session->encoded.len;
	session->fd = memfd_create("build", MFD_CLOEXEC);
	buf_format(&session->path, "/proc/%d/fd/%d", (int)getpid(), session->fd);
	if (session->fd < 0)
		return false;
	if (!io_write(session->fd, span_from((const char *)&header, sizeof header)))
		return false;
	if (!io_write(session->fd, buf_span(&session->encoded)))
		return false;
	share_warning(session);
	return access(session->path.data, W_OK) == 0;
}

bool session_join(struct session *session, const char *path)
{
	struct header header;

	buf_add_string(&session->path, path);
	session->fd = io_open(AT_FDCWD, path, O_RDWR | O_APPEND | O_NONBLOCK | O_NOCTTY);
	if (io_read_at(session->fd, (char *)&header, sizeof header, 0) != sizeof header)
		return false;
	if (memcmp(header.magic, MAGIC, sizeof MAGIC) != 0)
		return false;
	buf_reserve(&session->encoded, header.size);
	if (io_read_at(session->fd, session->encoded.data, header.size, sizeof header) !=
	    (ssize_t)header.size)
		return false;
	buf_resize(&session->encoded, header.size);
	share_warning(session);
	return decode(&(struct wire){ .rest = buf_span(&session->encoded) }, &session->settings);
}

void session_append(const struct session *session, struct span bytes)
{
	io_write(session->fd, bytes);
}

void session_read(const struct session *session, struct buf *results)
{
	if (lseek(session->fd, (off_t)(sizeof(struct header) + session->encoded.len), SEEK_SET) > 0)
		io_read_all(session->fd, results, SIZE_MAX / 2);
}

void session_free(struct session *session)
{
	strvec_free(&session->settings.excludes);
	strvec_free(&session->settings.ignored_env);
	strvec_free(&session->settings.never);
	strvec_free(&session->settings.trusted);
	buf_free(&session->path);
	buf_free(&session->encoded);
	io_close(&session->fd);
}
