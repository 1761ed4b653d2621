/* What the names in a script for Python, Perl, Node or their like give away. See shell.h. */
#include "known/shell.h"

#include <string.h>

/* The members and functions that give a file's times, owner or inode. */
static const char file_details[] = "get[mc]time st_[mc]time* st_[ug]id st_ino st_nlink [mc]time "
				   "[mc]time[MN]s birthtime* uid gid nlink";

/* Python's importer lists directories too, so only these show that the script itself does. */
static const char python_listers[] =
	"listdir scandir *glob walk iterdir copytree rmtree make_archive";

/* What draws random numbers in the languages other than Python. */
static const char generators[] =
	"rand urandom random[A-Z]* getRandomValues generateKey* SecureRandom shuffle uuid*";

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

/* "random" is a common word, so it counts only as a module, a member or a device. */
static bool draws_random_numbers(const struct script_name *name, enum script_language language)
{
	bool is_random = strcmp(name->text, "random") == 0;

	if (language == LANGUAGE_PYTHON) {
		if (!is_random)
			return false;
		return script_byte_after(name, 1) == '.' || script_line_has(name, "import");
	}
	if (is_random)
		return strchr("./", script_byte_before(name, 1)) != NULL;
	return words_match(generators, name->text);
}

/* Whether this is a call that gives the generator a seed of the script's own. */
static bool sets_seed(const struct script_name *name)
{
	if (script_byte_after(name, 1) != '(' || script_byte_after(name, 2) == ')')
		return false;
	return words_match("seed srand", name->text);
}

/* A runtime seeds its generator at start, so its calls do not tell whether the script uses it. */
struct script_needs script_scan_runtime(struct span code, enum script_language language)
{
	struct script_needs needs = { .volatility = SCRIPT_REPEATABLE };
	bool draws = false, is_seeded = false;

	for (struct script_name name = { .code = code }; script_next_name(&name);) {
		if (sets_seed(&name))
			is_seeded = true;
		if (draws_random_numbers(&name, language))
			draws = true;
		if (names_file_details(&name, language))
			needs.uses_times = true;
		if (language == LANGUAGE_PYTHON && words_match(python_listers, name.text))
			needs.lists_directories = true;
	}
	if (draws && !is_seeded)
		needs.volatility = SCRIPT_DRAWS_RANDOM_NUMBERS;
	return needs;
}
