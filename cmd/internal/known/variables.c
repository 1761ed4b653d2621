#include "known/variables.h"

#include "base/setting.h"
#include "base/strvec.h"
#include "known/make.h"

#include <stdlib.h>
#include <string.h>

#define OUR_VARIABLES "GTS_CACHE_* CACHED_*FLAGS"

const char variables_of_locale[] = "LANG LANGUAGE LC_* TZ";

const char variables_of_hooks[] = "GIT_*";

const char variables_of_terminal[] =
	"TERM COLORTERM NO_COLOR CLICOLOR* FORCE_COLOR *_COLORS COLUMNS";

/* trace-deps(1) sums these up. */
const char variables_of_compiles[] =
	/* The loader and the C library */
	"LD_* GLIBC_TUNABLES MALLOC_* LOCPATH NLSPATH GCONV_PATH TZDIR OUTPUT_CHARSET "
	/* gcc, clang and binutils */
	"CPATH *_INCLUDE_PATH LIBRARY_PATH LPATH COMPILER_PATH GCC_* COLLECT_* SOURCE_DATE_EPOCH "
	"DEPENDENCIES_OUTPUT SUNPRO_DEPENDENCIES CXX_MODULE_MAPPER GFORTRAN_* TERM_URLS CCC_* "
	"CLANG_* LLVM_* CC_PRINT_* CC_LOG_* LLD_* MOLD_* SDKROOT *_DEPLOYMENT_TARGET GNUTARGET "
	"LDEMULATION ZERO_AR_DATE AS_SECURE_LOG_FILE NASMENV DEB_BUILD_* DEB_*FLAGS* DPKG_* "
	"NIX_* "
	/* Shells */
	"BASH_ENV BASH_FUNC_* BASH_COMPAT BASHOPTS SHELLOPTS ENV CDPATH GLOBIGNORE PS4 ZDOTDIR "
	"POSIXLY_CORRECT "
	/* Utilities */
	"_POSIX2_VERSION *BLOCK*SIZE QUOTING_STYLE TIME_STYLE COLUMNS TABSIZE VERSION_CONTROL "
	"SIMPLE_BACKUP_SUFFIX PATCH_* GREP_* GZIP BZIP* XZ_* ZSTD_* TAR_OPTIONS TAPE UNZIP* "
	"MAGIC AWK*";

const char variables_of_c_library[] =
	"LD_* GLIBC_TUNABLES MALLOC_* LOCPATH NLSPATH GCONV_PATH TZDIR OUTPUT_CHARSET CHARSET "
	"PATH HOME TMPDIR POSIXLY_CORRECT DATEMSK MSGVERB SEV_LEVEL ARGP_HELP_FMT GETCONF_DIR "
	"HOSTALIASES LOCALDOMAIN RES_OPTIONS RESOLV_* LIBC_FATAL_STDERR_ GMON_OUT_PREFIX";

/* trace-deps(1) repeats this list and the next. */
static const char bookkeeping[] =
	/* What shells and make keep up for themselves */
	"_ PWD OLDPWD SHLVL " MAKE_OWN_VARIABLES " "
	/* Our own settings */
	OUR_VARIABLES;

static const char incidental[] =
	/* One terminal */
	"TERM COLORTERM TERM_PROGRAM* TERM_SESSION_ID TMUX* STY WINDOW WINDOWID VTE_VERSION "
	"GNOME_TERMINAL_* KONSOLE_* KITTY_* ALACRITTY_* WEZTERM_* GHOSTTY_* ITERM_* WT_* ZELLIJ* "
	"VSCODE_* GPG_TTY "
	/* One login */
	"USER LOGNAME MAIL HOSTNAME SSH_* SUDO_* MOTD_SHOWN XDG_SESSION_* XDG_SEAT* XDG_VTNR "
	"XDG_RUNTIME_DIR INVOCATION_ID JOURNAL_STREAM SYSTEMD_EXEC_PID MANAGERPID WSL_INTEROP "
	/* One desktop */
	"DISPLAY WAYLAND_DISPLAY XAUTHORITY DBUS_SESSION_BUS_ADDRESS SESSION_MANAGER DESKTOP_* "
	"XDG_CURRENT_DESKTOP XDG_ACTIVATION_TOKEN SWAYSOCK I3SOCK "
	/* One CI job */
	"GITHUB_* RUNNER_* ACTIONS_* CI_* GITLAB_* BUILDKITE_* CIRCLE_* TRAVIS_* DRONE_* "
	"BITBUCKET_* CODEBUILD_* JENKINS_* HUDSON_* BUILD_ID BUILD_NUMBER BUILD_TAG BUILD_URL "
	"BUILD_DISPLAY_NAME BUILD_BUILD* JOB_* RUN_*_URL NODE_NAME EXECUTOR_NUMBER AGENT_* "
	"SYSTEM_JOB* TEAMCITY_* "
	/* The padding that a benchmark tool adds to each run */
	"HYPERFINE_* "
	/* One job of GNU parallel */
	"PARALLEL_SEQ PARALLEL_PID PARALLEL_JOBSLOT PARALLEL_TMP PARALLEL_SSH* "
	"PARALLEL_*HOSTGROUPS";

bool variable_is_bookkeeping(const char *name)
{
	return words_match(bookkeeping, name);
}

bool variable_is_incidental(const char *name)
{
	return variable_is_bookkeeping(name) || words_match(incidental, name);
}

bool variable_is_ours(const char *name)
{
	return words_match(OUR_VARIABLES, name);
}

/* What they find through these shows in the files that they use, or only at a terminal. */
bool variable_is_routine(const char *name)
{
	return variable_is_bookkeeping(name) ||
	       words_match("PATH HOME TMPDIR TMP TEMP TEMPDIR TERM COLORTERM", name);
}

static bool is_capital(char c)
{
	return c >= 'A' && c <= 'Z';
}

static bool is_in_name(char c)
{
	return is_capital(c) || (c >= 'a' && c <= 'z') || (c >= '0' && c <= '9') || c == '_';
}

/* A name that ends in an underscore is a prefix, to which a program adds the rest. */
static void add_if_incidental(struct span word, struct strvec *names)
{
	char name[64] = "";

	if (word.len >= sizeof name - 1)
		return;
	memcpy(name, word.data, word.len);
	if (!variable_is_incidental(name))
		return;
	if (name[word.len - 1] == '_' && !variable_is_ours(name))
		name[word.len] = '*';
	if (!strvec_has(names, name))
		strvec_add(names, name);
}

/* Whole libraries come through here, so a name is matched again only if it has left the table. */
void variables_find_incidental(struct span text, struct strvec *names)
{
	enum { SHORTEST = 3 };
	uint64_t tried[512] = { 0 };

	for (size_t at = 0; at < text.len; at++) {
		if (!is_capital(text.data[at]) || (at && is_in_name(text.data[at - 1])))
			continue;

		const size_t start = at;
		uint64_t hash = 0;
		bool has_small = false;

		for (; at < text.len && is_in_name(text.data[at]); at++) {
			hash = (hash + (uint8_t)text.data[at]) * 0x9e3779b97f4a7c15U;
			has_small |= text.data[at] >= 'a';
		}

		uint64_t *place = &tried[(hash >> 40) % COUNT(tried)];

		if (has_small || at - start < SHORTEST || *place == hash)
			continue;
		*place = hash;
		add_if_incidental(span_from(text.data + start, at - start), names);
	}
}

void variables_disable_pagers(void)
{
	/* Each tool's own variable is set too, since it outranks both PAGER and the tool's
	 * settings. */
	static const char *const names[] = { "PAGER",     "GIT_PAGER", "MANPAGER",  "SYSTEMD_PAGER",
					     "BAT_PAGER", "GH_PAGER",  "AWS_PAGER", "PSQL_PAGER" };

	for (size_t i = 0; i < COUNT(names); i++)
		setenv(names[i], "cat", 1);
}

bool variables_say_ci(void)
{
	return setting_flag("CI");
}
