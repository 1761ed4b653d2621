#include "interpreter.h"

#include "base/io.h"

#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>

static void add_elf_interpreter(int fd, const Elf64_Ehdr *header, struct buf *interpreter)
{
	for (unsigned i = 0; i < header->e_phnum; i++) {
		char path[PATH_MAX] = "";
		Elf64_Phdr part;

		if (io_read_at(fd, (char *)&part, sizeof part, header->e_phoff + i * sizeof part) !=
		    sizeof part)
			return;
		if (part.p_type == PT_INTERP &&
		    io_read_at(fd, path, SMALLER(part.p_filesz, sizeof path - 1), part.p_offset) >
			    0) {
			buf_add_string(interpreter, path);
			return;
		}
	}
}

bool interpreter_of(const char *path, struct buf *interpreter)
{
	union {
		char text[257];
		Elf64_Ehdr elf;
	} head = { "" };
	int fd = io_open(AT_FDCWD, path, O_RDONLY | O_NONBLOCK);

	io_read_at(fd, head.text, sizeof head.text - 1, 0);
	if (head.text[0] == '#' && head.text[1] == '!') {
		const char *name = head.text + 2 + strspn(head.text + 2, " \t");

		buf_add(interpreter, name, strcspn(name, " \t\n"));
	} else if (memcmp(head.text, ELFMAG, SELFMAG) == 0 && head.text[EI_CLASS] == ELFCLASS64) {
		add_elf_interpreter(fd, &head.elf, interpreter);
	}
	io_close(&fd);
	return interpreter->len > 0;
}
