/*
 * What we know of shells, and what the text of a script tells before it runs.
 *
 * There are two ways to read such text. The lexer follows the shell's quoting, for questions where
 * a wrong answer costs only time. A result rests on what script_scan_shell() finds, so that goes by
 * bare names and looks everywhere: in quotes, comments and here-documents too.
 *
 * All but the search of awk's files is a pure function of its arguments.
 */
#ifndef GTS_KNOWN_SHELL_H
#define GTS_KNOWN_SHELL_H

#include "base/strvec.h"

/* The shells. The extended ones have variables of their own, such as $RANDOM and $UID. */
#define PLAIN_SHELLS "sh dash ash posh"
#define EXTENDED_SHELLS "bash zsh ksh ksh93 mksh yash"

/* The one that runs the scripts that we are given. */
#define DEFAULT_SHELL "sh"

/* A script from autoconf exports this, so it shows in the programs that the script starts. */
#define AUTOCONF_VARIABLE "as_nl"

/* Whether a name or a path is that of a shell. */
bool shell_is_shell(const char *program);

/* Where the script of a shell's -c is among some words, even behind env or nice; or 0. */
size_t shell_script_position(const struct strvec *argv);

/* Putting values into a script. `open` holds the quotes and brackets that are open so far. */

/* Follow the quoting at the start of text. Returns how many bytes that took. */
size_t shell_follow_quotes(struct buf *open, const char *text);

/* Append a use of a variable, quoted to suit what is open. */
void shell_add_variable(struct buf *out, const struct buf *open, const char *name);

/* Whether a script seems to use all of its arguments; whether it uses the first. */
bool shell_uses_all_arguments(const char *script);
bool shell_uses_first_argument(const char *script);

/* Whether a script has a command that takes the size of its standard input and reads none of it. */
bool shell_asks_input_size(struct span script);

/* What a command of a build shows of itself. Only a trace can tell the rest. */
struct recipe {
	struct buf text; /* a shell's script, or else the words */
	struct buf tool; /* the first command in it that does real work */
	bool runs_builder;
	bool is_trivial; /* it can make no file that is worth keeping */
};

/* Read a command. recipe_free() must follow. */
void recipe_read(struct recipe *recipe, char *const *argv);
void recipe_free(struct recipe *recipe);

/* What a script needs, where its interpreter makes no call that would show it. */

enum script_volatility {
	SCRIPT_REPEATABLE,
	SCRIPT_USES_RANDOM_VARIABLE,
	SCRIPT_READS_CLOCK,
};

struct script_needs {
	enum script_volatility volatility; /* the first cause in the text */
	bool uses_times;                   /* or other details of a file, beyond its content */
	bool uses_limits, uses_credentials, uses_host;
	bool uses_any_variable; /* it computes their names */
	bool shows_variables;   /* it prints them all */
	bool uses_start_time;   /* its interpreter read the clock as it started */
	bool lists_directories;
	bool is_libtool;
	bool names_libtool_dir; /* and is not libtool itself */
};

/* Scan a shell script, and append each name in it that may be a variable's. */
struct script_needs script_scan_shell(struct span code, bool is_extended, struct strvec *variables);

/* The same scan for other languages, in runtimes.c. */

enum script_language {
	LANGUAGE_PYTHON,
	LANGUAGE_PERL,
	LANGUAGE_OTHER, /* such as JavaScript and Ruby */
};

struct script_needs script_scan_runtime(struct span code, enum script_language language);

/* What a runtime takes each time that it starts, before any script runs. */
struct start_up {
	const char *names;
	unsigned seconds, exact_times; /* calls of time(), and other reads of the wall clock */
	unsigned seeds;                /* draws for which runtime_draw_is_seed() holds */
	unsigned devices;              /* opens of /dev/urandom */
	const char *seed_variable;     /* with this set, it makes one fewer of those */
};

/* The start-up of a runtime, or NULL if it cannot be told from what a script does. */
const struct start_up *runtime_start_up(const char *name);

/* Whether a call of getrandom() is like that with which a runtime seeds its hash tables. */
bool runtime_draw_is_seed(const struct start_up *start_up, uint64_t len, uint64_t flags);

/* Whether a draw is one that seeds a hash table. */
bool runtime_draw_is_for_table(uint64_t len, uint64_t flags);

/* Whether a name is an awk's; whether its program, which may be in files, may use clock or chance.
 */
bool runtime_is_awk(const char *name);
bool runtime_awk_is_unsure(const struct strvec *argv, const char *cwd);

/* What a compiled program can do unseen if it imports a symbol. */
enum import_kind {
	IMPORT_PLAIN,
	IMPORT_ENVIRONMENT,
	IMPORT_FILE_TIMES,
	IMPORT_PROCESSOR_DRAW,
};

enum import_kind runtime_import_kind(const char *symbol);

/* Whether the sections of an executable show that it does without the C library's calls. */
bool runtime_goes_round_libc(const struct strvec *sections);

/* Whether a path is named like a shared library; like the C library or its loader. */
bool runtime_may_be_library(const char *path);
bool runtime_is_c_library(const char *path);

/* The scans go through a text by its names: runs of letters, digits and underscores. */

enum { SCRIPT_LONGEST_NAME = 64 };

struct script_name {
	struct span code; /* the whole text. Set this, and zero the rest */
	size_t start, end;
	char text[SCRIPT_LONGEST_NAME + 1];
};

/* Step to the next name, passing over those that are too long. False at the end. */
bool script_next_name(struct script_name *name);

/* The nth byte before a name, or after it, from 1. Beyond the ends of the text it is a newline. */
char script_byte_before(const struct script_name *name, size_t nth);
char script_byte_after(const struct script_name *name, size_t nth);

#endif
