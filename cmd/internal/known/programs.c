/* The table of known programs, and the rules about single ones that a row cannot state. */
#include "known/programs.h"

#include "base/mem.h"
#include "base/path.h"
#include "base/strvec.h"
#include "known/make.h"
#include "known/shell.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/*
 * Every row whose name fits adds its traits, but one with words only if an argument matches one of
 * those globs. Options in the manner of getopt() are in options.c. trace-deps(1) sums both up.
 */
struct row {
	const char *names;
	enum program_kind kind;
	const char *words;
	unsigned traits;
};

#define MULTI_CALL "busybox toybox coreutils"
#define LEAVES_OUTPUT (OVERWRITES | MAKES_PARENTS)
#define KEEPS_STATE (CONSULTS | MAKES_PARENTS)

static const struct row rows[] = {
	/* They probe for headers and libraries. An archiver adds to its old output. */
	{ .names = C_COMPILERS " cc c++ gcc gcc-[0-9]* g++ g++-[0-9]* cpp cpp-[0-9]* gfortran*",
	  .kind = KIND_COMPILER,
	  .traits = OVERWRITES },
	{ .names = "lto1 lto-wrapper nasm yasm", .kind = KIND_COMPILER, .traits = OVERWRITES },
	{ .names = "as ld ld.* lld lld-[0-9]* rust-lld mold collect2 " OBJECT_COPIERS,
	  .kind = KIND_COMPILER,
	  .traits = REPLACES },
	{ .names = "ar ranlib gcc-ar* gcc-ranlib* llvm-ar* llvm-ranlib* nm objdump readelf size",
	  .kind = KIND_COMPILER },
	/* They open /etc/localtime only to expand __DATE__ or __TIME__. */
	{ .names = C_COMPILERS, .traits = EXPANDS_TIME },
	/* Its precompiled headers hold the times of their sources. */
	{ .names = "clang clang-[0-9]* clang++*", .traits = CHECKS_HEADER_TIMES },

	/* What a shell needs beyond this shows in its script; see shell.h. */
	{ .names = PLAIN_SHELLS, .kind = KIND_SHELL },
	{ .names = EXTENDED_SHELLS, .kind = KIND_SHELL, .traits = HAS_RANDOM_VARIABLE },

	/* They work on names and content, but for the options that options.c knows. */
	{ .names =
		  "[ basename cat chmod cmp comm cp cut date dd diff dirname echo egrep env expand "
		  "expr "
		  "false fgrep file find fmt fold grep head install join ln ls mkdir mv nl od "
		  "paste printf "
		  "pwd readlink realpath rev rm rmdir sed seq sleep sort split sync tac tail tee "
		  "test "
		  "timeout touch tr true truncate tsort uname unexpand uniq wc which xargs xxd yes "
		  "base32 base64 b2sum cksum md5sum sha*sum gzip bzip2 xz zstd tar unzip patch "
		  "flock nproc getconf printenv " AWKS,
	  .kind = KIND_UTILITY },
	/* The name that it draws is that of a file, which the tracer follows. */
	{ .names = "mktemp", .kind = KIND_UTILITY, .traits = ONLY_SEEDS },
	/* It draws, unless options.c finds that it has another source. */
	{ .names = "shuf", .kind = KIND_UTILITY, .traits = IS_RANDOM },
	{ .names = AWKS, .words = "*ENVIRON* *@include*", .traits = USES_ANY_VARIABLE },
	{ .names = "printenv", .traits = SHOWS_VARIABLES },
	{ .names = "nproc getconf", .traits = USES_PROCESSORS | USES_ANY_VARIABLE },
	{ .names = "sort nproc getconf zstd xz", .traits = SIZES_ITSELF },

	/* They look at what they are about to write only to avoid harm. */
	{ .names = "cp", .traits = OVERWRITES | COPIES_MODE },
	{ .names = "sort split", .traits = OVERWRITES },
	{ .names = "mv install", .traits = REPLACES },
	{ .names = "install", .traits = INSTALLS },

	/* They store, copy, compare or print times, owners or links. */
	{ .names = "[ test",
	  .words = "-nt -ot -ef -s -N -O -G",
	  .traits = USES_TIMES | USES_CREDENTIALS },
	{ .names = "gzip pigz zip 7z 7za bsdtar cpio pax rsync jar pr mksquashfs",
	  .traits = USES_TIMES },
	{ .names = ALL_MAKES,
	  .kind = KIND_UTILITY,
	  .traits = USES_TIMES | USES_MAKE_FLAGS | USES_ANY_VARIABLE },
	{ .names = "stat du tree", .traits = USES_STAT },
	{ .names = "stat", .traits = USES_ACCESS_TIME },

	/* They compare with now, or print it. */
	{ .names = "date cal ncal pr", .traits = READS_CLOCK },
	{ .names = "git",
	  .words = "commit commit-tree merge rebase revert cherry-pick am stash tag notes gc "
		   "--since* --until* --after* --before* --relative-date --date=relative "
		   "--date=human *%[ac][rh]* *:relative* *@{*",
	  .traits = READS_CLOCK },
	{ .names = "df free uptime ps pgrep pidof top who w users last vmstat ip ss ifconfig "
		   "netstat time",
	  .traits = READS_SYSTEM },

	/* They draw names for temporaries, and read the clock for their statistics. */
	{ .names = "ccache rsync", .traits = ONLY_SEEDS },

	/* Its builds run it for many of their steps. */
	{ .names = "cmake", .kind = KIND_TOOL },
	{ .names = "cmake", .words = "--install *cmake_install.cmake", .traits = INSTALLS },

	/* They do what their scripts say. runtimes.c knows what they do as they start. */
	{ .names = PYTHONS, .kind = KIND_RUNTIME, .traits = IS_PYTHON },
	{ .names = "perl perl5*", .traits = IS_PERL },
	{ .names = PYTHONS, .words = "*compileall* *py_compile*", .traits = USES_TIMES },
	{ .names = "node nodejs perl perl5* ruby ruby[0-9]* lua lua[0-9]* luajit*",
	  .kind = KIND_RUNTIME },

	/* They write their outputs afresh, whatever was there. */
	{ .names = "tsc esbuild protoc javac bison flex m4 msgfmt",
	  .kind = KIND_TOOL,
	  .traits = LEAVES_OUTPUT },
	{ .names = "rustc rustdoc clippy-driver compile asm link cgo vet buildid pack",
	  .kind = KIND_TOOL,
	  .traits = REPLACES | MAKES_PARENTS },
	/* They keep state beside their outputs, and use it to skip work. */
	{ .names = "cargo cargo-clippy cargo-fmt rustfmt rustup go gofmt "
		   "npm npm-cli.js npx npx-cli.js pytest py.test pytest-3 sphinx sphinx-build "
		   "mypy black flake8 pylint isort ruff eslint eslint.js prettier prettier.cjs",
	  .kind = KIND_TOOL,
	  .traits = KEEPS_STATE },
	/* What they print follows from the files that they read. */
	{ .names = "shellcheck clang-format* clang-tidy* pkg-config pkgconf", .kind = KIND_TOOL },
	/* With these words a cache is what they work on, and no longer their private matter. */
	{ .names = "go npm npm-cli.js", .words = "clean cache download", .traits = MANAGES_CACHES },
	{ .names = PYTESTS,
	  .words = "--lf --ff --nf --sw* --last-failed* --failed-first --new-first --stepwise* "
		   "--cache-*",
	  .traits = MANAGES_CACHES },
	{ .names = PYTHONS,
	  .words = "*compileall* *py_compile* pip *setup.py installer",
	  .traits = MANAGES_CACHES },
};

/* A long option may be cut short. */
static bool abbreviates(const char *word, const char *words)
{
	size_t len = strlen(word);

	for (const char *at = words; at && len > 2 && word[0] == '-' && word[1] == '-';
	     at = strchr(at + 1, ' '))
		if (strncmp(at + (*at == ' '), word, len) == 0)
			return true;
	return false;
}

static bool has_word(const struct strvec *argv, const char *words)
{
	for (size_t i = 1; i < argv->len; i++)
		if (words_match(words, argv->items[i]) || abbreviates(argv->items[i], words))
			return true;
	return false;
}

static void add_rows(struct behaviour *behaviour, const char *name, const struct strvec *argv)
{
	for (const struct row *row = rows; row < rows + COUNT(rows); row++) {
		if (!words_match(row->names, name))
			continue;
		if (row->words && !has_word(argv, row->words))
			continue;
		if (row->kind != KIND_UNKNOWN)
			behaviour->kind = row->kind;
		behaviour->traits |= row->traits;
	}
}

/* As in `sort /proc/meminfo`, also from within that directory, or by a list in a file. */
static bool may_name_kernel_file(const struct strvec *argv)
{
	for (size_t i = 1; i < argv->len; i++)
		if (words_match("*proc/* *sys/* *cpuinfo *meminfo *cgroup* *cpu.* --files*",
				argv->items[i]))
			return true;
	return false;
}

/*
 * Whether git only tells what the repository holds. It then reads the clock and draws just to time
 * itself and to name temporaries. For any other command a second run must show that.
 */
static bool git_only_looks(const struct strvec *argv)
{
	for (size_t i = 1; i < argv->len; i++) {
		const char *word = argv->items[i];

		if (words_match("-C --git-dir --work-tree", word))
			i++;
		else if (!words_match("--git-dir=* --work-tree=* --no-pager --no-optional-locks",
				      word))
			return words_match(
				"--version version rev-parse describe symbolic-ref config "
				"status diff diff-files diff-index update-index ls-files "
				"ls-tree cat-file hash-object grep apply",
				word);
	}
	return false;
}

/* The traits that are left once the options count, and the rules that a row cannot state. */
static unsigned adjust(unsigned traits, const char *name, const struct strvec *argv)
{
	const char *last = argv->len ? argv->items[argv->len - 1] : "";

	traits = programs_apply_options(traits, name, argv);
	if (traits & SIZES_ITSELF && may_name_kernel_file(argv))
		traits &= ~(unsigned)SIZES_ITSELF;
	if (strcmp(name, "git") == 0 && git_only_looks(argv))
		traits |= ONLY_SEEDS;
	if (strcmp(name, "nice") == 0 && argv->len < 2)
		traits |= READS_SYSTEM;
	if (strcmp(name, "env") == 0 &&
	    (argv->len < 2 || words_match("-0 --null [A-Za-z_]*=*", last) ||
	     (argv->len > 2 && strcmp(argv->items[argv->len - 2], "-u") == 0)))
		traits |= SHOWS_VARIABLES;
	if (traits & (KEEPS_OLD | USES_TIMES) && strcmp(name, "tar") != 0)
		traits |= KEEPS_OLD;
	if (traits & KEEPS_OLD)
		traits &= ~(unsigned)IGNORES_OLD_OUTPUT;
	return traits;
}

/*
 * The first operand, or a module after -m. NULL if the code is in an argument or on standard input.
 */
static const char *script_of(const struct strvec *argv, bool *is_module)
{
	for (size_t i = 1; i < argv->len; i++) {
		const char *word = argv->items[i];

		*is_module = words_match("-m -[A-Za-z]m", word);
		if (*is_module)
			return argv->items[i + 1];
		if (words_match("-c -[A-Za-z]c -[A-Za-z][A-Za-z]c -[A-Za-z][A-Za-z][A-Za-z]c "
				"--eval --print -",
				word))
			return NULL;
		if (words_match("-W -X -r -o -O --require --import --loader", word))
			i++;
		else if (*word != '-')
			return word;
	}
	return NULL;
}

/* A cross compiler has its target before its name, as in aarch64-linux-gnu-gcc. */
static const char *without_target(const char *name)
{
	static const char *const ends[] = { "-gnu-", "-gnueabihf-", "-gnueabi-", "-musl-",
					    "-elf-", "-eabi-",      "-mingw32-" };

	for (size_t i = 0; i < COUNT(ends); i++)
		if (strstr(name, ends[i]))
			return strstr(name, ends[i]) + strlen(ends[i]);
	return name;
}

bool programs_work_together(enum program_kind first, enum program_kind second)
{
	return first == second || (first == KIND_TOOL && second == KIND_COMPILER) ||
	       (first == KIND_COMPILER && second == KIND_TOOL);
}

static bool is_known(const char *name)
{
	for (const struct row *row = rows; row < rows + COUNT(rows); row++)
		if (words_match(row->names, name))
			return true;
	return false;
}

/* Distributions put a maker before a name, or a version or a maker after it. */
static void undecorate(const char *name, struct buf *plain)
{
	static const char *const makers[] = { "gnu", "uu-", "uu_" };
	const char *dash = strrchr(name, '-'), *dot = strrchr(name, '.');
	size_t len = strlen(name);

	if (dash && dash[1] && !dash[1 + strspn(dash + 1, "0123456789.")])
		len = (size_t)(dash - name);
	else if (dot && words_match(".coreutils .findutils .GNU .gnu .static .nosuid .suid", dot))
		len = (size_t)(dot - name);
	for (size_t i = 0; i < COUNT(makers); i++) {
		if (span_starts(span_from(name, len), makers[i])) {
			name += strlen(makers[i]);
			len -= strlen(makers[i]);
			break;
		}
	}
	buf_add(plain, name, len);
}

char *programs_usual_name(const char *file, const struct strvec *argv)
{
	const char *name = without_target(path_base(file));
	struct buf plain = { 0 };

	if (!is_known(name))
		undecorate(name, &plain);
	if (plain.len && (is_known(plain.data) || words_match(MULTI_CALL, plain.data)))
		name = plain.data;

	/* These take the name of what they are to be from their first word, or else their second.
	 */
	for (size_t i = 0; i < SMALLER(argv->len, 2) && words_match(MULTI_CALL, name); i++)
		if (i || !strstr(path_base(argv->items[0]), name))
			name = path_base(argv->items[i]);

	char *usual = mem_string(name);

	buf_free(&plain);
	return usual;
}

/* A link may give any name to any program, so the name that was called can only add. */
static unsigned traits_of_called_name(const struct strvec *argv)
{
	const unsigned adding = USES_TIMES | USES_STAT | USES_ACCESS_TIME | READS_CLOCK |
				READS_SYSTEM | IS_RANDOM | USES_MAKE_FLAGS | USES_PROCESSORS |
				USES_LOCATION | SHOWS_VARIABLES;
	const char *name = argv->len ? path_base(argv->items[0]) : "";
	struct behaviour called = { .kind = KIND_UNKNOWN };

	add_rows(&called, name, argv);
	return adjust(called.traits, name, argv) & adding;
}

/* A script for cmake -P may stamp the time or draw, unless it is one that cmake itself writes. */
static bool runs_cmake_script(const char *name, const struct strvec *argv)
{
	if (strcmp(name, "cmake") != 0 || !has_word(argv, "-P*"))
		return false;
	return !has_word(argv, "*/cmake_clean*.cmake *cmake_install.cmake");
}

struct behaviour programs_classify(const char *name, const struct strvec *argv)
{
	struct behaviour behaviour = { .kind = KIND_UNKNOWN };

	add_rows(&behaviour, name, argv);
	if (runs_cmake_script(name, argv))
		behaviour.kind = KIND_UNKNOWN;
	if (behaviour.kind == KIND_RUNTIME || behaviour.kind == KIND_SHELL)
		behaviour.script = script_of(argv, &behaviour.is_module);
	behaviour.traits = adjust(behaviour.traits, name, argv);
	/* Of the plain shells only dash is sure to lack RANDOM: that of BusyBox may have it. */
	if (behaviour.kind == KIND_SHELL && words_match("sh ash", name))
		behaviour.traits |= HAS_RANDOM_VARIABLE;
	if (behaviour.kind == KIND_TOOL || behaviour.kind == KIND_COMPILER)
		behaviour.traits |= ONLY_SEEDS;
	if (behaviour.kind == KIND_UNKNOWN && !is_known(name))
		behaviour.traits |= traits_of_called_name(argv);
	return behaviour;
}

/* The row of go answers for the tests that it builds and runs, as that of pytest does. */
struct behaviour programs_classify_own(const char *file)
{
	if (words_match("*/go-build[0-9]*/b[0-9]*/*.test", file))
		return (struct behaviour){ .kind = KIND_UNKNOWN, .traits = ONLY_SEEDS };
	return (struct behaviour){ .kind = KIND_UNKNOWN };
}

void programs_classify_script(struct behaviour *runtime, const struct strvec *argv)
{
	struct behaviour tool = { .kind = KIND_UNKNOWN };

	if (!runtime->is_module && !strstr(runtime->script, "bin/"))
		return;
	add_rows(&tool, path_base(runtime->script), argv);
	if (tool.kind != KIND_TOOL)
		return;
	runtime->kind = KIND_TOOL;
	runtime->traits |= tool.traits | ONLY_SEEDS;
}

/*
 * `ls -di .` is only compared with itself by another route. `ls -t configure conftest.file` makes
 * sure that the script is older than a file that was just made.
 */
unsigned programs_traits_when_told(unsigned traits, const struct strvec *argv)
{
	char *const *word = argv->items;

	if (argv->len == 3 && strcmp(word[1], "-di") == 0 && strcmp(word[2], ".") == 0)
		return 0;
	return argv->len == 4 && words_match("-Lt -t", word[1]) &&
			       strcmp(word[3], "conftest.file") == 0
		       ? CHECKS_CLOCK
		       : traits;
}

const char *programs_telling_variable(const char *file)
{
	return words_match("ls gnuls", path_base(file)) ? AUTOCONF_VARIABLE : NULL;
}

/* They compare times, or copy them to an output, where the tracer follows them. */
bool programs_never_shows_times(const char *name)
{
	return words_match("[ test cp install mv touch rsync " ALL_MAKES " " OBJECT_COPIERS, name);
}

bool programs_is_inquisitive(enum program_kind kind)
{
	return kind == KIND_UNKNOWN || kind == KIND_RUNTIME || kind == KIND_TOOL;
}

bool programs_is_shell(const char *name)
{
	return programs_classify(name, &(struct strvec){ 0 }).kind == KIND_SHELL;
}

bool programs_shows_loader_cache(const char *name)
{
	return words_match("ldconfig*", name);
}

/* They need a listener or ptrace() for themselves, and a process can have only one tracer. */
#define TRACERS "trace-deps build-cached xargs-cached gdb gdbserver lldb* strace ltrace rr"

bool programs_may_trace(const char *name)
{
	return words_match("run-cached " TRACERS, name);
}

bool programs_traces(const char *name, const struct strvec *argv)
{
	if (strcmp(name, "run-cached") == 0)
		return strvec_has(argv, "--trace") || strvec_has(argv, "--try-trace");
	return words_match(TRACERS, name) && !strvec_has(argv, "--version");
}

bool programs_is_script_for(enum program_kind kind, const char *path)
{
	if (kind == KIND_RUNTIME)
		return words_match("*.js *.mjs *.cjs *.pm *.pl *.rb *.lua", path);
	if (kind != KIND_SHELL)
		return false;
	/* A shell may run anything but what the loader and the C library open for it. */
	return !strstr(path_base(path), ".so") && !span_starts(span_of(path), "/usr/lib/locale/");
}

bool programs_source_shows_own_time(struct span text)
{
	return memmem(text.data, text.len, "__TIMESTAMP__", strlen("__TIMESTAMP__")) != NULL;
}

bool programs_header_goes_by_time(const char *text)
{
	return strstr(text, "pragma once") != NULL;
}

bool programs_is_precompiled_header(const char *path)
{
	return words_match("*.pch *.gch *.pcm", path);
}

bool python_source_of(const char *path, struct buf *source)
{
	const char *cache = strstr(path, "__pycache__/"), *name = path_base(path);

	if (!cache || !words_match("*.pyc *.pyc.[0-9]*", name))
		return false;
	buf_format(source, "%.*s%.*s.py", (int)(cache - path), path, (int)strcspn(name, "."), name);
	return true;
}

bool python_searches(const char *dir)
{
	char *marker = path_join(dir, "__init__.py");
	const bool is_package = access(marker, F_OK) == 0;

	free(marker);
	return is_package || strstr(dir, "/lib/python");
}

bool python_is_source_of_module(const char *path, const char *module)
{
	const size_t len = strlen(module);

	for (const char *at = path; (at = strchr(at, '/')); at++)
		if (strncmp(at + 1, module, len) == 0 &&
		    words_match(".py .pyc /__init__.py /__main__.py", at + 1 + len))
			return true;
	return false;
}

char *python_package_started_by(const char *path)
{
	if (strcmp(path_base(path), "__init__.py") != 0)
		return NULL;

	char *dir = path_parent(path);
	char *name = words_match("*-packages/*", dir) ? mem_string(path_base(dir)) : NULL;

	free(dir);
	return name;
}

bool python_is_module_file(const char *name)
{
	return words_match("*.py *.pyc *.so *.pth *-info *.egg*", name);
}
