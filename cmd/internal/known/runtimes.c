/* What we know of the runtimes of languages, and what their scripts give away. See shell.h. */
#include "known/shell.h"

#include "base/io.h"
#include "base/path.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* The members and functions that give a file's times, owner or inode. */
static const char file_details[] = "get[mc]time st_[mc]time* st_[ug]id st_ino st_nlink [mc]time "
				   "[mc]time[MN]s birthtime* uid gid nlink";

/* Python's importer lists directories too, so only these show that the script itself does. */
static const char python_listers[] =
	"listdir scandir *glob walk iterdir copytree rmtree make_archive";

static bool names_file_details(const struct script_name *name, enum script_language language)
{
	/* Perl has them from stat() by their position, and from operators such as -M. */
	if (language == LANGUAGE_PERL) {
		if (words_match("stat lstat", name->text))
			return true;
		if (words_match("M A C", name->text))
			return script_byte_before(name, 1) == '-';
	}
	return words_match(file_details, name->text);
}

/* Perl keeps the time that it read as it started in $^T, from which -M, -A and -C count. */
static bool names_perl_start_time(const struct script_name *name)
{
	if (strcmp(name->text, "T") == 0)
		return script_byte_before(name, 1) == '^';
	if (words_match("M A C", name->text))
		return script_byte_before(name, 1) == '-';
	return strcmp(name->text, "BASETIME") == 0;
}

struct script_needs script_scan_runtime(struct span code, enum script_language language)
{
	struct script_needs needs = { .volatility = SCRIPT_REPEATABLE };

	for (struct script_name name = { .code = code }; script_next_name(&name);) {
		if (names_file_details(&name, language))
			needs.uses_times = true;
		if (language == LANGUAGE_PERL && names_perl_start_time(&name))
			needs.uses_start_time = true;
		if (language == LANGUAGE_PYTHON && words_match(python_listers, name.text))
			needs.lists_directories = true;
	}
	return needs;
}

/* The first row that fits counts. */
static const struct start_up start_ups[] = {
	/* Up to 3.9 it first checks that the clock works. */
	{ .names = "python3.[0-9]", .seconds = 1, .exact_times = 1, .seeds = 1 },
	/* It works out the time zone, and seeds its hashes and, from 3.13, its allocator. */
	{ .names = "python python[0-9]*", .seconds = 1, .seeds = 2 },
	/* It sets $^T, and seeds its hashes and a generator of its own. rand() opens a third. */
	{ .names = "perl perl5*", .seconds = 1, .devices = 2, .seed_variable = "PERL_HASH_SEED" },
};

const struct start_up *runtime_start_up(const char *name)
{
	for (size_t i = 0; i < COUNT(start_ups); i++)
		if (words_match(start_ups[i].names, name))
			return &start_ups[i];
	return NULL;
}

/* Python does not wait for its seeds, and does for os.urandom(). That of random is larger. */
bool runtime_draw_is_seed(const struct start_up *start_up, uint64_t len, uint64_t flags)
{
	enum { HASH_SEED_SIZE = 24, ALLOCATOR_SEED_SIZE = 32 };

	return start_up->seeds && flags && (len == HASH_SEED_SIZE || len == ALLOCATOR_SEED_SIZE);
}

static bool awk_code_is_unsure(struct span code)
{
	for (struct script_name name = { .code = code }; script_next_name(&name);) {
		if (words_match("rand srand systime strftime", name.text))
			return true;
		if (script_byte_before(&name, 1) == '@' && words_match("include load", name.text))
			return true;
	}
	return false;
}

/* What /dev/stdin and its like lead to is not the same for us, and must not be read. */
static bool awk_file_is_unsure(const char *cwd, const char *name)
{
	char *path = path_join(cwd, name);
	struct buf code = { 0 };
	struct stat st;
	bool is_unsure = true;

	if (!words_match("- /dev/* /proc/*", name) && stat(path, &st) == 0 && S_ISREG(st.st_mode) &&
	    io_read_file(path, &code, 8 * MIB))
		is_unsure = awk_code_is_unsure(buf_span(&code));
	buf_free(&code);
	free(path);
	return is_unsure;
}

bool runtime_is_awk(const char *name)
{
	return words_match("*awk", name);
}

/* mawk seeds itself from the clock at every start, so its calls do not tell what it uses. */
bool runtime_awk_is_unsure(const struct strvec *argv, const char *cwd)
{
	for (size_t i = 1; i < argv->len; i++) {
		const char *word = argv->items[i];

		if (strcmp(word, "-f") == 0 && i + 1 < argv->len) {
			if (awk_file_is_unsure(cwd, argv->items[++i]))
				return true;
		} else if (words_match("-[fEilW]* --[fEeil]*", word) ||
			   awk_code_is_unsure(span_of(word))) {
			return true;
		}
	}
	return false;
}

enum import_kind runtime_import_kind(const char *symbol)
{
	if (words_match("environ _environ __environ wordexp", symbol))
		return IMPORT_ENVIRONMENT;
	if (words_match("fstat fstat64 fstatat fstatat64 __fxstat* statx", symbol))
		return IMPORT_FILE_TIMES;
	/* C++'s std::random_device uses an instruction where there is one. */
	if (strstr(symbol, "13random_device"))
		return IMPORT_PROCESSOR_DRAW;
	return IMPORT_PLAIN;
}

/* Go takes the time straight from the kernel, and its variables from its stack. */
bool runtime_goes_round_libc(const struct strvec *sections)
{
	return strvec_has(sections, ".go.buildinfo");
}

bool runtime_may_be_library(const char *path)
{
	return words_match("*.so *.so.[0-9]*", path_base(path));
}

/* Rust's library asks so: for 16 bytes that need not be fit for a secret. */
bool runtime_draw_is_for_table(uint64_t len, uint64_t flags)
{
	enum { TABLE_SEED = 16, INSECURE = 4 };

	return len == TABLE_SEED && flags & INSECURE;
}

bool runtime_is_c_library(const char *path)
{
	return words_match("libc.so.* libc-2.*.so libpthread[.-]* libdl[.-]* ld-*.so*",
			   path_base(path));
}
