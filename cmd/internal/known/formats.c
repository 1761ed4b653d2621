#include "known/formats.h"

#include "base/io.h"

#include <stdlib.h>
#include <string.h>

#define MAGIC(text) .magic = { .data = (text), .len = sizeof(text) - 1 }

static const struct {
	struct span magic;
	size_t offset;
	enum opaque_kind kind;
} formats[] = {
	{ MAGIC("\x1f\x8b"), .kind = OPAQUE_COMPRESSED },         /* gzip */
	{ MAGIC("\x1f\x9d"), .kind = OPAQUE_COMPRESSED },         /* compress */
	{ MAGIC("PK\x03\x04"), .kind = OPAQUE_COMPRESSED },       /* zip, jar, wheel */
	{ MAGIC("\x28\xb5\x2f\xfd"), .kind = OPAQUE_COMPRESSED }, /* zstd */
	{ MAGIC("\xfd"
		"7zXZ"),
	  .kind = OPAQUE_COMPRESSED },                        /* xz */
	{ MAGIC("\x5d\x00\x00"), .kind = OPAQUE_COMPRESSED }, /* lzma */
	{ MAGIC("LZIP"), .kind = OPAQUE_COMPRESSED },
	{ MAGIC("BZh"), .kind = OPAQUE_COMPRESSED },
	{ MAGIC("\x04\x22\x4d\x18"), .kind = OPAQUE_COMPRESSED }, /* lz4 */
	{ MAGIC("7z\xbc\xaf"), .kind = OPAQUE_COMPRESSED },
	{ MAGIC("\x78\x9c"), .kind = OPAQUE_COMPRESSED }, /* zlib, at its three levels */
	{ MAGIC("\x78\x01"), .kind = OPAQUE_COMPRESSED },
	{ MAGIC("\x78\xda"), .kind = OPAQUE_COMPRESSED },
	{ MAGIC("hsqs"), .kind = OPAQUE_COMPRESSED }, /* squashfs */
	{ MAGIC("%PDF"), .kind = OPAQUE_COMPRESSED },
	{ MAGIC("CPCH"), .kind = OPAQUE_COMPRESSED },       /* clang's precompiled headers */
	{ MAGIC("BC\xc0\xde"), .kind = OPAQUE_CODE },       /* LLVM bitcode, as for LTO */
	{ MAGIC("\xde\xc0\x17\x0b"), .kind = OPAQUE_CODE }, /* the same, wrapped */
	{ MAGIC("rust\0\0\0"), .kind = OPAQUE_CODE },       /* rustc's metadata */
	{ MAGIC("ustar"), .offset = 257, .kind = OPAQUE_ARCHIVE },
	{ MAGIC("07070"), .kind = OPAQUE_ARCHIVE }, /* cpio */
};

/* What compilers and linkers write, with any text in it as it is. */
static const struct {
	struct span magic;
} code_formats[] = {
	{ MAGIC("\177ELF") },          /* objects, libraries and programs */
	{ MAGIC("!<arch>\n") },        /* archives of them */
	{ MAGIC("!<thin>\n") },        /* the same, by name */
	{ MAGIC("\xcf\xfa\xed\xfe") }, /* Mach-O */
	{ MAGIC("\xca\xfe\xba\xbe") }, /* several of those, or a Java class */
	{ MAGIC("\0asm") },            /* WebAssembly */
	{ MAGIC("MZ\x90\0") },         /* programs for Windows */
	{ MAGIC("\x64\x86") },         /* and their objects */
};

/* The sections of object files that are compressed and are not marked so. */
static const char *const opaque_sections[] = {
	".zdebug",          /* debugging information, as older tools compress it */
	".gnu_debugdata",   /* symbols, in xz */
	".gnu.lto_",        /* gcc's code for LTO */
	".llvm.lto",        /* clang's */
	".llvmbc",          /* embedded bitcode */
	".rmeta",           /* rustc's metadata */
	COVERAGE_SECTION,   /* the names of sources, for coverage */
	"__llvm_prf_names", /* those of functions, with the sources of static ones */
	NULL,
};

enum { BLOCK = 512, SECTION_COMPRESSED = 0x800, SECTION_HEADER = 64 };

enum opaque_kind opaque_kind_of(struct span start)
{
	for (size_t i = 0; i < COUNT(formats); i++) {
		struct span magic = formats[i].magic;

		if (start.len >= formats[i].offset + magic.len &&
		    span_equal(span_from(start.data + formats[i].offset, magic.len), magic))
			return formats[i].kind;
	}
	return OPAQUE_NO;
}

bool opaque_is_binary_data(struct span start)
{
	for (size_t i = 0; i < COUNT(code_formats); i++) {
		struct span magic = code_formats[i].magic;

		if (span_equal(span_from(start.data, SMALLER(start.len, magic.len)), magic))
			return false;
	}
	for (size_t i = 0; i < start.len; i++) {
		const uint8_t byte = (uint8_t)start.data[i];

		/* Text may have what a terminal obeys, and single NULs between names. */
		if (byte >= ' ' || (byte >= '\a' && byte <= '\017') || byte == '\033')
			continue;
		if (byte || (i && !start.data[i - 1]))
			return true;
	}
	return false;
}

/* Read up to len bytes, and leave a NUL after them. */
static struct span read_part(int fd, char *room, size_t len, uint64_t offset)
{
	ssize_t got = io_read_at(fd, room, len, offset);

	room[LARGER(got, 0)] = '\0';
	return span_from(room, (size_t)LARGER(got, 0));
}

static uint64_t field(struct span bytes, size_t offset, size_t size)
{
	uint64_t value = 0;

	for (size_t i = size; offset + size <= bytes.len && i--;)
		value = value << 8 | (uint8_t)bytes.data[offset + i];
	return value;
}

/* Only little-endian objects are understood. Any other is taken to be opaque. */
static bool has_opaque_section(int fd, uint64_t start, struct span header)
{
	bool wide = field(header, 4, 1) == 2;
	size_t word = wide ? 8 : 4, size = (size_t)field(header, wide ? 58 : 46, 2);
	uint64_t table = start + field(header, wide ? 40 : 32, word),
		 count = field(header, wide ? 60 : 48, 2);
	char room[SECTION_HEADER + 1], name[32];
	struct span section = read_part(fd, room, SECTION_HEADER,
					table + size * field(header, wide ? 62 : 50, 2));
	uint64_t names = start + field(section, wide ? 24 : 16, word);

	if (field(header, 5, 1) != 1 || (!count && table != start))
		return true;
	for (uint64_t i = 0; i < count; i++) {
		section = read_part(fd, room, SECTION_HEADER, table + size * i);

		struct span called =
			read_part(fd, name, sizeof name - 1, names + field(section, 0, 4));

		if (field(section, 8, word) & SECTION_COMPRESSED)
			return true;
		for (const char *const *opaque = opaque_sections; *opaque; opaque++)
			if (span_starts(called, *opaque))
				return true;
	}
	return false;
}

static bool member_is_opaque(int fd, uint64_t start)
{
	char room[BLOCK + 1];
	struct span head = read_part(fd, room, BLOCK, start);

	if (span_starts(head, "\x7f"
			      "ELF"))
		return has_opaque_section(fd, start, head);
	if (!start)
		return false;
	return opaque_kind_of(head) != OPAQUE_NO || span_starts(head, "!<arch>\n");
}

bool opaque_inside(int fd)
{
	char room[BLOCK + 1];
	struct span head = read_part(fd, room, BLOCK, 0);
	bool is_ar = span_starts(head, "!<arch>\n"),
	     is_tar = opaque_kind_of(head) == OPAQUE_ARCHIVE;
	const size_t header = is_ar ? 60 : BLOCK, size_at = is_ar ? 48 : 124,
		     unit = is_ar ? 2 : BLOCK;

	if (!is_ar && !is_tar)
		return member_is_opaque(fd, 0);
	if (span_starts(head, "07070"))
		return true;
	for (uint64_t at = is_ar ? 8 : 0; read_part(fd, room, header, at).len == header && *room;) {
		uint64_t size = SMALLER(strtoull(room + size_at, NULL, is_ar ? 10 : 8), 1ULL << 48);

		if (size && member_is_opaque(fd, at + header))
			return true;
		at += header + (size + unit - 1) / unit * unit;
	}
	return false;
}

static const char *string_at(struct span cache, uint32_t offset)
{
	return offset < cache.len ? cache.data + offset : "";
}

/* glibc's format: a header of 48 bytes, then 24 for each library, with offsets of two strings. */
bool loader_cache_find(struct buf *out, struct span cache, const struct strvec *names)
{
	struct wire in = { .rest = cache };

	if (!span_equal(wire_take(&in, 20), span_of("glibc-ld.so.cache1.1")))
		return false;

	uint32_t count = wire_u32(&in);

	wire_take(&in, 24);
	while (count-- && wire_more(&in)) {
		uint32_t flags = wire_u32(&in);
		const char *name = string_at(cache, wire_u32(&in)),
			   *path = string_at(cache, wire_u32(&in));
		struct span capabilities = wire_take(&in, 12);

		if (strvec_has(names, name)) {
			wire_put_u32(out, flags);
			wire_put_string(out, path);
			buf_add_span(out, capabilities);
		}
	}
	return !in.bad;
}
