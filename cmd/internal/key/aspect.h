/* What about a path, or about the system, a result may rest on; and the state of each. */
#ifndef GTS_KEY_ASPECT_H
#define GTS_KEY_ASPECT_H

#include "key/file.h"

/* These letters are stored in manifests. */
enum input_aspect {
	/* Of a file, as one look at it gives them. */
	ASPECT_READ = 'f',      /* the content that a path leads to */
	ASPECT_PATH = 'p',      /* its type, mode and content, or a link's target */
	ASPECT_EDIT = 'e',      /* the same and its owner, for a file that was then changed */
	ASPECT_TYPE = 'y',      /* its type, or a link's target */
	ASPECT_MODE = 'x',      /* that and its mode */
	ASPECT_EMPTY = 'z',     /* whether it is empty */
	ASPECT_FUTURE = 'u',    /* whether its mtime lies ahead */
	ASPECT_OWNER = 'O',     /* whether it is ours, and if not whose */
	ASPECT_TIMES = 't',     /* its mode, size, mtime, owner and links */
	ASPECT_STAT = 's',      /* all that stat() gives, but for the access time */
	ASPECT_ACCESSED = 'a',  /* that too */
	ASPECT_OVERWRITE = 'w', /* as ASPECT_EDIT, but a plain file is as good as none */
	ASPECT_REPLACE = 'r',   /* likewise, for any regular file */
	ASPECT_MKDIR = 'd',     /* likewise, for a plain directory */

	/* Of a file, as further calls give them. */
	ASPECT_WRITABLE = 'W',
	ASPECT_XATTRS = 'X',
	ASPECT_LOCK = 'K', /* whether another process has it locked */

	/* Of a directory. */
	ASPECT_LIST = 'l',    /* the names in it */
	ASPECT_SOURCES = 'k', /* those, less the caches of tools and what the run itself makes */
	ASPECT_MODULES = 'm', /* those of them that Python could import */

	/* Of no file. In place of a path, these have what the comment says. */
	ASPECT_LOCATION =
		'c',         /* "." for where the run is, even with --root; or the root's "name" */
	ASPECT_TARGET = 'o', /* the path of one more output */
	ASPECT_VARIABLE = 'v',    /* a variable's name */
	ASPECT_VARIABLES = 'n',   /* names and globs of variables, separated by blanks */
	ASPECT_ENVIRONMENT = 'E', /* "all" variables, or "most": all but the incidental ones */
	ASPECT_FACT = 'F',        /* a name from machine.h */
	ASPECT_PROGRAM = 'P',     /* a name to look for along PATH */
	ASPECT_AROUND = 'A', /* "~/" or "../" and a path, to look for in HOME or in each directory
				above the root */
	ASPECT_LIBRARIES = 'L', /* names to look for in /etc/ld.so.cache, separated by blanks */
};

/* What the name of its pairs begins with; or NULL if the letter is no aspect. */
const char *aspect_prefix(enum input_aspect aspect);

/* Whether it is of a file or a directory; whether it is a listing. */
bool aspect_has_file(enum input_aspect aspect);
bool aspect_is_listing(enum input_aspect aspect);

/* Whether it allows the path to be missing or to hold the run's earlier output alike. */
bool aspect_is_output(enum input_aspect aspect);

/* Whether its state, for an examined file, takes the content. */
bool aspect_needs_content(enum input_aspect aspect, const struct file *file);

/* Append its state for an examined file. A link's target is given, or with NULL read now. */
void aspect_describe(struct buf *state, enum input_aspect aspect, const struct file *file,
		     const char *target);

#endif
