/* The make-style lists of inputs that compilers write. */
#ifndef GTS_KNOWN_DEPFILE_H
#define GTS_KNOWN_DEPFILE_H

#include "base/buf.h"
#include "base/strvec.h"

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

#endif
