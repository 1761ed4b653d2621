/*
 * What programs are known to do with the answers that the kernel gives them.
 *
 * The tracer sees that a program asked, but not what it did next. So for a program that is not
 * known the whole answer counts. programs.c has the table of those that need less, or more.
 */
#ifndef GTS_KNOWN_PROGRAMS_H
#define GTS_KNOWN_PROGRAMS_H

#include "base/strvec.h"

enum program_kind {
	KIND_UNKNOWN,
	KIND_COMPILER, /* or an assembler, linker or archiver */
	KIND_SHELL,
	KIND_UTILITY, /* these three ask only whether files exist, and read few variables */
	KIND_RUNTIME, /* it runs the user's script: stat() counts for what it does not read */
	KIND_TOOL,    /* the same, but it keeps caches of its own, and may draw random bytes */
};

enum trait {
	/* More of stat() counts, also for files that it reads. */
	USES_TIMES = 1 << 0, /* mode, size, mtime, owner and links */
	USES_STAT = 1 << 1,  /* all but the access time */
	USES_ACCESS_TIME = 1 << 2,

	/* What it finds where it then writes does not count. */
	OVERWRITES = 1 << 3,    /* it writes into the old file */
	REPLACES = 1 << 4,      /* it removes that first */
	CONSULTS = 1 << 5,      /* it would read the old file, which must then be the same */
	MAKES_PARENTS = 1 << 6, /* a directory may be there already */
	KEEPS_OLD = 1 << 7,     /* an option undoes those four */

	/* Its result is volatile. */
	READS_CLOCK = 1 << 8,
	READS_SYSTEM = 1 << 9,
	IS_RANDOM = 1 << 10,

	/* It rests on more. */
	USES_MAKE_FLAGS = 1 << 11,
	USES_CREDENTIALS = 1 << 12,
	USES_HOST = 1 << 13,
	USES_PROCESSORS = 1 << 14,
	USES_LOCATION = 1 << 15, /* how deep the checkout lies */
	USES_ANY_VARIABLE = 1 << 16,
	SHOWS_VARIABLES = 1 << 17, /* the incidental ones too */
	MANAGES_CACHES = 1 << 18,  /* what it does to a tool's cache is its very purpose */

	/* Traits of single programs, which the code that looks for them explains. */
	ONLY_SEEDS = 1 << 19, /* what it draws, or reads from the clock, never shows */
	EXPANDS_TIME = 1 << 20,
	CHECKS_HEADER_TIMES = 1 << 21,
	COPIES_MODE = 1 << 22,
	HAS_RANDOM_VARIABLE = 1 << 23,
	IS_PYTHON = 1 << 24,
	IS_PERL = 1 << 25,
	INSTALLS = 1 << 26,
	CHECKS_CLOCK = 1 << 27,
	SIZES_ITSELF =
		1 << 28, /* it reads the processors and memory that it has, to fit its threads */

};

/* Any of these says that what a program finds where it then writes does not count. */
#define IGNORES_OLD_OUTPUT (OVERWRITES | REPLACES | CONSULTS | MAKES_PARENTS)

struct behaviour {
	enum program_kind kind;
	unsigned traits;
	const char *script; /* the argument that names a runtime's or a shell's script, or NULL */
	bool is_module;     /* that is the name of a module, as after python -m */
};

/* Whether programs of two kinds may act as one, as a tool does with the linker that it starts. */
bool programs_work_together(enum program_kind first, enum program_kind second);

/*
 * The name that an installed program's file has on most systems, as "mv" for gnumv. The caller
 * frees it.
 */
char *programs_usual_name(const char *file, const struct strvec *argv);

/* Look up an installed program by that name, and by its arguments with argv[0]. */
struct behaviour programs_classify(const char *name, const struct strvec *argv);

/* The same for one of the project, or that the run made. Its own name tells nothing. */
struct behaviour programs_classify_own(const char *file);

/* Add what is known of the installed script or module that a runtime runs, if that is a tool. */
void programs_classify_script(struct behaviour *runtime, const struct strvec *argv);

/* options.c: the traits that a program has once its options have been read. */
unsigned programs_apply_options(unsigned traits, const char *name, const struct strvec *argv);

/* Names that several tables use. */
#define C_COMPILERS "cc1 cc1plus cc1obj cc1objplus f951 clang clang-[0-9]* clang++*"
#define PYTHONS "python python[0-9]* pypy*"
#define PYTESTS "pytest py.test pytest-3"
#define NODES "node nodejs"
#define OBJECT_COPIERS "strip objcopy llvm-strip* llvm-objcopy* rust-objcopy"
#define AWKS "awk gawk mawk nawk original-awk"

/* Whether programs of a kind may use anything that they are told: all but those known to do less.
 */
bool programs_is_inquisitive(enum program_kind kind);

/* Whether a program reads the loader's cache as data, and not just to find its libraries. */
bool programs_shows_loader_cache(const char *name);

/* Whether a program that uses the times of files puts none into what it prints or writes. */
bool programs_never_shows_times(const char *name);

/* Whether a name is a shell's. */
bool programs_is_shell(const char *name);

/*
 * A variable whose presence shows that this executable has a special purpose, or NULL; and the
 * traits that are left to it then.
 */
const char *programs_telling_variable(const char *file);
unsigned programs_traits_when_told(unsigned traits, const struct strvec *argv);

/* Whether a program of this name may trace others; whether it does so with these words. */
bool programs_may_trace(const char *name);
bool programs_traces(const char *name, const struct strvec *argv);

/* Whether a file that a shell or a runtime reads is code for it. */
bool programs_is_script_for(enum program_kind kind, const char *path);

/* C compilers */

/* With this variable set, __DATE__ and __TIME__ are fixed. */
#define FIXED_TIME_VARIABLE "SOURCE_DATE_EPOCH"

/* Whether a source names the macro for its own time, which that variable does not fix. */
bool programs_source_shows_own_time(struct span text);

/* Whether gcc takes this header to be the same as any other of equal content and time. */
bool programs_header_goes_by_time(const char *text);

/* Whether a program with CHECKS_HEADER_TIMES keeps the times of sources in this file. */
bool programs_is_precompiled_header(const char *path);

/* Python */

/* If a path is DIR/__pycache__/NAME.TAG.pyc or its temporary, append DIR/NAME.py and return true.
 */
bool python_source_of(const char *path, struct buf *source);

/* Whether modules are looked for in a directory, wherever the script is. */
bool python_searches(const char *dir);

/* Whether a path is where the code of a module or a package starts. */
bool python_is_source_of_module(const char *path, const char *module);

/* The name of the installed package whose first file this is, or NULL. The caller frees it. */
char *python_package_started_by(const char *path);

/* Whether a file of this name can affect an import. */
bool python_is_module_file(const char *name);

/* libtool makes this directory if it is missing, in whichever job comes first. */
#define LIBTOOL_DIR ".libs"

#endif
