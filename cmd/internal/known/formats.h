/* The formats of files that other programs write. */
#ifndef GTS_KNOWN_FORMATS_H
#define GTS_KNOWN_FORMATS_H

#include "base/buf.h"
#include "base/strvec.h"

/* Files whose bytes do not show what they hold, so that searching them proves nothing. */
enum opaque_kind {
	OPAQUE_NO,
	OPAQUE_ARCHIVE,    /* its members lie in it as they are */
	OPAQUE_COMPRESSED, /* or otherwise encoded */
	OPAQUE_CODE,       /* likewise, by a compiler, which keeps no times of files in it */
};

/* Judge a file by its first 512 bytes, or all if it has fewer. */
enum opaque_kind opaque_kind_of(struct span start);

/* Whether a file that starts so is neither text nor compiled code, and may hold numbers in any
 * form. */
bool opaque_is_binary_data(struct span start);

/* The section in which clang compresses the names of sources. */
#define COVERAGE_SECTION "__llvm_covmap"

/* Whether an object file has compressed or LTO sections, or an archive has such a member. */
bool opaque_inside(int fd);

/* The make-style lists of inputs that compilers write. */

#define DEPFILE_LIMIT (64 * MIB)

/* Zeroed means empty. */
struct depfile {
	struct strvec inputs;    /* the prerequisites of every rule */
	struct strvec targets;   /* of the rules that have any, but for those that are phony */
	struct strvec variables; /* from rustc's "# env-dep:" lines */
	bool imports_modules;    /* some inputs are C++ modules, taken to lie where gcc puts them */
};

/* Tells whether a name is that of a file. */
typedef bool depfile_exists(const char *path);

/*
 * Fill an empty depfile. Returns NULL, or what is wrong with the text. gcc escapes odd names,
 * rustc only their blanks, and protoc nothing, so each reading that exists is taken.
 */
const char *depfile_parse(struct span text, depfile_exists *exists, struct depfile *depfile);
void depfile_free(struct depfile *depfile);

/*
 * Append text to out, with each path that is one of the old names, or lies below one, moved to
 * the new name in the same position. Both lists are wire strings.
 */
void depfile_rename(struct buf *out, struct span text, struct span old_names,
		    struct span new_names);

/* Append a path escaped as gcc would, and with colons escaped if asked. False if it cannot be. */
bool depfile_quote(struct buf *out, const char *path, bool colons);

/* Whether a file is named as depfiles usually are. */
bool depfile_has_usual_name(const char *path);

/* Whether a name in a depfile is that of an object file; or of a module that a compiler reads. */
bool depfile_is_object(const char *path);
bool depfile_is_module(const char *path);

/* Whether text has a # that is neither escaped nor followed by a blank, as a comment's is. */
bool depfile_has_hash_in_name(struct span text);

/*
 * Append what the dynamic loader's cache says of some libraries. False if it is in a format that we
 * do not know.
 */
bool loader_cache_find(struct buf *out, struct span cache, const struct strvec *names);

#endif
