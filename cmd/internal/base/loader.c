#include "base/program.h"

#include "base/io.h"
#include "base/path.h"
#include "base/strvec.h"

#ifdef __linux__
#include <elf.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#ifdef __aarch64__
#define OUR_MACHINE EM_AARCH64
#define OUR_LOADER "/lib/ld-linux-aarch64.so.1"
#else
#define OUR_MACHINE EM_X86_64
#define OUR_LOADER "/lib64/ld-linux-x86-64.so.2"
#endif

enum { MOST_SEGMENTS = 32, MOST_SECTIONS = 128, MOST_DYNAMIC = 128, MOST_SCRIPTS = 4 };

/* The start of a program's file, and its segments if it has any. */
struct image {
	union {
		char text[257];
		Elf64_Ehdr elf;
	};
	Elf64_Phdr segments[MOST_SEGMENTS];
	size_t count;
};

static void read_image(int fd, struct image *image)
{
	*image = (struct image){ .text = "" };
	io_read_at(fd, image->text, sizeof image->text - 1, 0);
	if (memcmp(image->text, ELFMAG, SELFMAG) != 0 || image->text[EI_CLASS] != ELFCLASS64)
		return;

	ssize_t got =
		io_read_at(fd, (char *)image->segments,
			   SMALLER(image->elf.e_phnum, MOST_SEGMENTS) * sizeof *image->segments,
			   image->elf.e_phoff);

	image->count = (size_t)LARGER(got, 0) / sizeof *image->segments;
}

static const Elf64_Phdr *segment(const struct image *image, uint32_t type)
{
	for (size_t i = 0; i < image->count; i++)
		if (image->segments[i].p_type == type)
			return &image->segments[i];
	return NULL;
}

static void add_interpreter(int fd, const struct image *image, struct buf *interpreter)
{
	const Elf64_Phdr *part = segment(image, PT_INTERP);
	char path[PATH_MAX] = "";

	if (span_starts(span_of(image->text), "#!")) {
		const char *name = image->text + 2 + strspn(image->text + 2, " \t");

		buf_add(interpreter, name, strcspn(name, " \t\n"));
	} else if (part && io_read_at(fd, path, SMALLER(part->p_filesz, sizeof path - 1),
				      part->p_offset) > 0) {
		buf_add_string(interpreter, path);
	}
}

bool loader_interpreter(const char *path, struct buf *interpreter)
{
	int fd = io_open(AT_FDCWD, path, O_RDONLY | O_NONBLOCK);
	struct image image;

	read_image(fd, &image);
	add_interpreter(fd, &image, interpreter);
	io_close(&fd);
	return interpreter->len > 0;
}

static uint64_t file_offset(const struct image *image, uint64_t address)
{
	for (const Elf64_Phdr *part = image->segments; part < image->segments + image->count;
	     part++)
		if (part->p_type == PT_LOAD && address - part->p_vaddr < part->p_filesz)
			return address - part->p_vaddr + part->p_offset;
	return 0;
}

/* A sanitizer's library refuses to run unless it is loaded first. */
static bool needs_sanitizer(int fd, const struct image *image)
{
	const Elf64_Phdr *part = segment(image, PT_DYNAMIC);
	Elf64_Dyn entries[MOST_DYNAMIC];
	ssize_t got = part ? io_read_at(fd, (char *)entries,
					SMALLER(part->p_filesz, sizeof entries), part->p_offset)
			   : 0;
	size_t count = (size_t)LARGER(got, 0) / sizeof *entries;
	uint64_t strings = 0;

	for (size_t i = 0; i < count; i++)
		if (entries[i].d_tag == DT_STRTAB)
			strings = file_offset(image, entries[i].d_un.d_ptr);
	for (size_t i = 0; i < count; i++) {
		char name[64] = "";

		if (entries[i].d_tag == DT_NEEDED &&
		    io_read_at(fd, name, sizeof name - 1, strings + entries[i].d_un.d_val) > 0 &&
		    words_match("lib*san.so* libclang_rt.*", name))
			return true;
	}
	return false;
}

/* Open a regular file, unless it is setuid or setgid, for which the loader preloads nothing. */
static int open_unprivileged(const char *dir, const char *name)
{
	char *path = path_join(dir, name);
	struct stat st;
	int fd = -1;

	if (stat(path, &st) == 0 && S_ISREG(st.st_mode) && !(st.st_mode & (S_ISUID | S_ISGID)))
		fd = io_open(AT_FDCWD, path, O_RDONLY | O_NONBLOCK);
	free(path);
	return fd;
}

static bool binary_takes_preload(int fd, const struct image *image, const char *loader)
{
	if (image->elf.e_machine != OUR_MACHINE || strcmp(loader, OUR_LOADER) != 0)
		return false;
	return !needs_sanitizer(fd, image);
}

/* For a script, the answer is that for the program after its #!. */
bool loader_takes_preload(const char *dir, const char *path)
{
	struct buf next = { 0 };
	bool is_script = true, takes = false;

	buf_add_string(&next, path);
	for (int depth = 0; is_script && depth < MOST_SCRIPTS; depth++) {
		int fd = open_unprivileged(dir, buf_string(&next));
		struct image image;

		read_image(fd, &image);
		buf_resize(&next, 0);
		add_interpreter(fd, &image, &next);
		is_script = !image.count && next.len;
		if (image.count)
			takes = binary_takes_preload(fd, &image, buf_string(&next));
		io_close(&fd);
	}
	buf_free(&next);
	return takes;
}

bool loader_is_static(const char *path)
{
	int fd = io_open(AT_FDCWD, path, O_RDONLY | O_NONBLOCK);
	struct image image;

	read_image(fd, &image);
	io_close(&fd);
	return image.count && !segment(&image, PT_INTERP);
}

static bool read_section(int fd, const Elf64_Shdr *section, struct buf *bytes)
{
	if (section->sh_size > 64 * MIB)
		return false;
	buf_reserve(bytes, section->sh_size);
	buf_resize(bytes, section->sh_size);
	return io_read_at(fd, bytes->data, bytes->len, section->sh_offset) == (ssize_t)bytes->len;
}

/* An executable has its own copy of a variable that it imports, so a pointer counts as well. */
static bool add_symbols(int fd, const Elf64_Shdr *table, const Elf64_Shdr *strings,
			struct strvec *symbols)
{
	struct buf entries = { 0 }, names = { 0 };
	const bool ok = read_section(fd, table, &entries) && read_section(fd, strings, &names);
	Elf64_Sym symbol;

	for (size_t at = 0; ok && at + sizeof symbol <= entries.len; at += sizeof symbol) {
		memcpy(&symbol, entries.data + at, sizeof symbol);

		const bool is_pointer = ELF64_ST_TYPE(symbol.st_info) == STT_OBJECT &&
					symbol.st_size == sizeof(Elf64_Addr);

		if ((symbol.st_shndx == SHN_UNDEF || is_pointer) && symbol.st_name < names.len)
			strvec_add(symbols, buf_string(&names) + symbol.st_name);
	}
	buf_free(&entries);
	buf_free(&names);
	return ok;
}

bool loader_imports(const char *path, struct imports *imports)
{
	int fd = io_open(AT_FDCWD, path, O_RDONLY | O_NONBLOCK);
	Elf64_Shdr sections[MOST_SECTIONS];
	struct buf names = { 0 };
	struct image image;
	bool found = false;

	read_image(fd, &image);

	size_t count = image.count && image.elf.e_shnum <= MOST_SECTIONS ? image.elf.e_shnum : 0;
	const size_t size = count * sizeof *sections;

	if (image.elf.e_shstrndx >= count ||
	    io_read_at(fd, (char *)sections, size, image.elf.e_shoff) != (ssize_t)size ||
	    !read_section(fd, &sections[image.elf.e_shstrndx], &names))
		count = 0;
	for (const Elf64_Shdr *section = sections; section < sections + count; section++) {
		if (section->sh_name < names.len)
			strvec_add(&imports->sections, buf_string(&names) + section->sh_name);
		if (section->sh_type == SHT_DYNSYM && section->sh_link < count)
			found = add_symbols(fd, section, &sections[section->sh_link],
					    &imports->symbols);
	}
	buf_free(&names);
	io_close(&fd);
	return found;
}

bool loader_is_whole_library(int fd)
{
	struct image image;

	read_image(fd, &image);
	if (!segment(&image, PT_DYNAMIC))
		return false;
	if (image.elf.e_type != ET_DYN || image.elf.e_machine != OUR_MACHINE)
		return false;
	/* The table of sections comes last in the file. */
	return io_exceeds(fd, image.elf.e_shoff +
				      (uint64_t)image.elf.e_shnum * image.elf.e_shentsize - 1);
}
#else
/* Nothing is traced or preloaded here. */
bool loader_interpreter(const char *path, struct buf *interpreter)
{
	(void)path, (void)interpreter;
	return false;
}
#endif
