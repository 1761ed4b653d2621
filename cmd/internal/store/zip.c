#include "store/zip.h"

#include "base/io.h"
#include "base/mem.h"

#include <errno.h>
#include <stdlib.h>

#ifdef GTS_HAVE_ZSTD

#include <zstd.h>

/* A stream that asks for a wider window than we write with is not ours, and gets no memory. */
enum { WINDOW_LOG = 21 };

struct zip {
	int fd;
	ZSTD_CCtx *packer;
	ZSTD_DCtx *unpacker;
	ZSTD_inBuffer in;
	uint64_t offset;
	bool ended;
	char chunk[IO_CHUNK];
};

bool zip_available(void)
{
	return true;
}

struct zip *zip_writer(int fd)
{
	struct zip *zip = mem_array(1, sizeof *zip);

	zip->fd = fd;
	zip->packer = ZSTD_createCCtx();
	if (zip->packer)
		ZSTD_CCtx_setParameter(zip->packer, ZSTD_c_windowLog, WINDOW_LOG);
	else
		zip_close(&zip);
	return zip;
}

struct zip *zip_reader(int fd)
{
	struct zip *zip = mem_array(1, sizeof *zip);

	zip->fd = fd;
	zip->unpacker = ZSTD_createDCtx();
	if (zip->unpacker)
		ZSTD_DCtx_setParameter(zip->unpacker, ZSTD_d_windowLogMax, WINDOW_LOG);
	else
		zip_close(&zip);
	return zip;
}

bool zip_write(struct zip *zip, struct span bytes, bool last)
{
	ZSTD_inBuffer in = { .src = bytes.data, .size = bytes.len, .pos = 0 };
	size_t left;

	do {
		ZSTD_outBuffer out = { .dst = zip->chunk, .size = sizeof zip->chunk, .pos = 0 };

		left = ZSTD_compressStream2(zip->packer, &out, &in,
					    last ? ZSTD_e_end : ZSTD_e_continue);
		errno = ENOMEM;
		if (ZSTD_isError(left) || !io_write(zip->fd, span_from(zip->chunk, out.pos)))
			return false;
	} while (last ? left > 0 : in.pos < in.size);
	return true;
}

static bool refill(struct zip *zip)
{
	ssize_t got = io_read_at(zip->fd, zip->chunk, sizeof zip->chunk, zip->offset);

	if (got < 0)
		return false;
	zip->in = (ZSTD_inBuffer){ .src = zip->chunk, .size = (size_t)got, .pos = 0 };
	zip->offset += (uint64_t)got;
	return true;
}

ssize_t zip_read(struct zip *zip, char *data, size_t len)
{
	ZSTD_outBuffer out = { .size = len };

	out.dst = data;
	while (!out.pos) {
		if (zip->in.pos == zip->in.size && !refill(zip))
			return -1;
		if (zip->ended && !zip->in.size)
			return 0;
		size_t left = ZSTD_decompressStream(zip->unpacker, &out, &zip->in);

		if (ZSTD_isError(left) || (left && !out.pos && !zip->in.size)) {
			errno = EBADMSG;
			return -1;
		}
		zip->ended = !left;
	}
	return (ssize_t)out.pos;
}

void zip_close(struct zip **zip)
{
	int saved = errno;

	if (*zip) {
		ZSTD_freeCCtx((*zip)->packer);
		ZSTD_freeDCtx((*zip)->unpacker);
	}
	free(*zip);
	*zip = NULL;
	errno = saved;
}

#else

bool zip_available(void)
{
	return false;
}

struct zip *zip_writer(int fd)
{
	(void)fd;
	errno = ENOTSUP;
	return NULL;
}

struct zip *zip_reader(int fd)
{
	return zip_writer(fd);
}

bool zip_write(struct zip *zip, struct span bytes, bool last)
{
	(void)zip, (void)bytes, (void)last;
	return false;
}

ssize_t zip_read(struct zip *zip, char *data, size_t len)
{
	(void)zip, (void)data, (void)len;
	return -1;
}

void zip_close(struct zip **zip)
{
	*zip = NULL;
}

#endif
