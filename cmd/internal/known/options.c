/*
 * What the options of well-known programs do, beyond what the tracer sees of them.
 *
 * The table lists the options that are understood, most of them as harmless. Any other counts for
 * the worse, since it may be new, or another system's. Arguments are read as getopt_long() does.
 */
#include "known/programs.h"

#include "base/mem.h"

#include <string.h>

#define DIGITS "0123456789"

/*
 * Whether a date does not go by the present: @SECONDS, YYYY-MM-DD or YYYYMMDD. What follows a day
 * can only set the hour or move it. A bare number with a unit is no day, as in "10000000 sec ago".
 */
static bool is_fixed_date(const char *date)
{
	const size_t digits = strspn(date, DIGITS);

	if (*date == '@')
		return true;
	if (digits == strlen("YYYYMMDD"))
		return !date[digits] || words_match("T[0-9]* ?[0-9]*:*", date + digits);
	return words_match("[0-9][0-9][0-9][0-9]-[0-9]-[0-9]* "
			   "[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9]*",
			   date);
}

static bool is_moving_date(const char *date)
{
	return !is_fixed_date(date);
}

/* tar takes the time of a file for a date that starts like a path. */
static bool is_date_or_path(const char *date)
{
	return is_fixed_date(date) || *date == '/' || *date == '.';
}

/* Without a year, touch -t takes the present one. */
static bool has_year(const char *stamp)
{
	return strspn(stamp, DIGITS) >= strlen("YYMMDDhhmm");
}

/* Whether a format of printf's kind has one of these conversions. */
static bool has_conversion(const char *format, const char *letters)
{
	while ((format = strchr(format, '%'))) {
		format += 1 + strspn(format + 1, "#-+ '." DIGITS);
		if (!*format)
			break;
		if (strchr(letters, *format++))
			return true;
	}
	return false;
}

static bool stat_omits_access(const char *format)
{
	return !has_conversion(format, "xX");
}

static bool find_shows_access(const char *format)
{
	return has_conversion(format, "aA");
}

static bool is_random_key(const char *key)
{
	return strchr(key, 'R') != NULL;
}

static bool is_not_random(const char *order)
{
	return *order != 'r';
}

/* The format of POSIX also stores when each file was last read, and when its inode changed. */
static bool is_posix_format(const char *format)
{
	return words_match("posix pax", format);
}

static bool deletes_other_times(const char *keywords)
{
	return strstr(keywords, "delete=atime") && strstr(keywords, "delete=ctime");
}

/*
 * Some options of some programs. As for getopt(), a letter has ":" after it if it takes a value,
 * and "::" if it may. A long option has "=" after it if it takes one.
 */
struct option_row {
	const char *names;
	const char *letters, *words;
	bool (*if_value)(const char *); /* the row is only for such values */
	unsigned adds, lifts;           /* traits; lifting outranks adding */
	unsigned otherwise; /* what an option adds that no row is for, whatever is lifted */
};

#define ARCHIVERS "ar gcc-ar* llvm-ar*"
#define INDEXERS "ranlib gcc-ranlib* llvm-ranlib*"
#define ALL_OF_STAT (USES_STAT | USES_ACCESS_TIME)

static const struct option_row rows[] = {
	/* U stores the times of members, and u compares them. tv prints those in the archive. */
	{ .names = ARCHIVERS,
	  .letters = "dmpqrstxabcDfiNoOPSTvV",
	  .words = "plugin= target= output= format= record-libdeps= thin",
	  .otherwise = USES_TIMES },
	{ .names = INDEXERS, .letters = "DtvV", .words = "plugin=", .otherwise = USES_TIMES },
	/* These choose sections and symbols. -p and -U keep times. */
	{ .names = OBJECT_COPIERS,
	  .letters = "B:b:dDF:gG:i::I:j:K:L:N:o:O:R:sSvVwW:xX",
	  .words = "strip-all strip-debug strip-unneeded strip-dwo extract-dwo only-keep-debug "
		   "discard-all discard-locals enable-deterministic-archives wildcard weaken "
		   "input-target= output-target= target= binary-architecture= gap-fill= pad-to= "
		   "only-section= remove-section= keep-section= add-section= update-section= "
		   "dump-section= rename-section= set-section-flags= set-section-alignment= "
		   "change-section-address= change-section-lma= change-section-vma= "
		   "change-addresses= remove-relocations= add-gnu-debuglink= "
		   "compress-debug-sections decompress-debug-sections add-symbol= strip-symbol= "
		   "strip-symbols= strip-unneeded-symbol= keep-symbol= keep-symbols= "
		   "keep-file-symbols keep-global-symbol= keep-global-symbols= localize-hidden "
		   "localize-symbol= localize-symbols= globalize-symbol= weaken-symbol= "
		   "redefine-sym= redefine-syms= prefix-symbols= prefix-sections= "
		   "prefix-alloc-sections=",
	  .otherwise = USES_TIMES },

	/* Any other option may bring in a program that we have not seen. */
	{ .names = AWKS, .letters = "F:v:", .otherwise = USES_ANY_VARIABLE },
	{ .names = "env",
	  .letters = "0iu:C:",
	  .words = "null ignore-environment unset= chdir=",
	  .otherwise = USES_ANY_VARIABLE },
	/* These tell only the kind of machine, which is in every key. */
	{ .names = "uname",
	  .letters = "smpio",
	  .words = "kernel-name machine processor hardware-platform operating-system",
	  .otherwise = USES_HOST },
	/* Others ask for the addresses that the network has now. */
	{ .names = "hostname",
	  .letters = "sfd",
	  .words = "short fqdn long domain",
	  .otherwise = READS_SYSTEM },

	/* With -u a name is all that it gives. */
	{ .names = "mktemp",
	  .letters = "dqtp:",
	  .words = "directory quiet suffix= tmpdir",
	  .otherwise = IS_RANDOM },
	/* Two shuffles of a few lines may well agree, so a second run would prove nothing. */
	{ .names = "sort",
	  .letters = "bcCdfghik:mMno:rsS:t:T:uVz",
	  .words = "ignore-leading-blanks check dictionary-order ignore-case general-numeric-sort "
		   "human-numeric-sort ignore-nonprinting key= merge month-sort numeric-sort "
		   "output= reverse stable buffer-size= field-separator= temporary-directory= "
		   "unique version-sort zero-terminated parallel= batch-size= compress-program= "
		   "files0-from=",
	  .otherwise = IS_RANDOM },
	{ .names = "sort", .words = "sort=", .if_value = is_not_random },
	{ .names = "sort",
	  .letters = "k:",
	  .words = "key=",
	  .if_value = is_random_key,
	  .adds = IS_RANDOM },
	{ .names = "sort", .letters = "R", .words = "random-sort", .adds = IS_RANDOM },
	{ .names = "shuf",
	  .letters = "ei:n:o:rz",
	  .words = "echo input-range= head-count= output= repeat zero-terminated",
	  .otherwise = IS_RANDOM },
	/* The tracer sees what that source is. */
	{ .names = "sort shuf", .words = "random-source=", .lifts = IS_RANDOM },

	/* With these, what was at the target makes no difference. Others keep or compare times. */
	{ .names = "cp",
	  .letters = "dfHLPrRsTt:x",
	  .words = "force dereference no-dereference recursive symbolic-link parents reflink "
		   "sparse= no-preserve= remove-destination one-file-system target-directory= "
		   "no-target-directory",
	  .otherwise = USES_TIMES | USES_CREDENTIALS },
	{ .names = "mv",
	  .letters = "fTt:",
	  .words = "force target-directory= no-target-directory",
	  .otherwise = USES_TIMES },
	{ .names = "install",
	  .letters = "cdDg:m:o:sTt:",
	  .words = "directory group= mode= owner= strip strip-program= target-directory= "
		   "no-target-directory",
	  .otherwise = USES_TIMES },
	{ .names = "ln",
	  .letters = "LnPsTt:",
	  .words = "logical no-dereference physical symbolic target-directory= no-target-directory",
	  .otherwise = KEEPS_OLD | USES_LOCATION },
	{ .names = "rm", .letters = "drR", .words = "dir recursive", .otherwise = KEEPS_OLD },
	{ .names = "rm ln", .letters = "f", .words = "force", .adds = REPLACES },
	{ .names = "mkdir",
	  .letters = "p",
	  .words = "parents",
	  .adds = MAKES_PARENTS,
	  .otherwise = KEEPS_OLD },
	/* They spare the old file or tell of it, but do not look at its time. */
	{ .names = "cp mv install ln",
	  .letters = "bivS:",
	  .words = "backup suffix= interactive verbose",
	  .adds = KEEPS_OLD },
	{ .names = "cp mv", .letters = "n", .words = "no-clobber", .adds = KEEPS_OLD },
	{ .names = "install", .letters = "C", .words = "compare", .adds = KEEPS_OLD },
	/* Others print a path from some other directory. */
	{ .names = "realpath",
	  .letters = "eLmPqsz",
	  .words = "canonicalize-existing canonicalize-missing logical physical quiet strip "
		   "no-symlinks zero",
	  .otherwise = USES_LOCATION },

	/* These choose files, and how the archive is packed. */
	{ .names = "tar",
	  .letters = "aBb:C:f:hI:jJmoOpPStT:vX:zZ",
	  .words =
		  "file= directory= list verbose to-stdout auto-compress gzip gunzip bzip2 xz zstd "
		  "lzma lzip use-compress-program= blocking-factor= dereference hard-dereference "
		  "absolute-names sparse files-from= null exclude= exclude-from= exclude-vcs "
		  "wildcards anchored recursion no-recursion strip-components= transform= xform= "
		  "sort= owner= group= mode= numeric-owner same-owner no-same-owner touch "
		  "preserve-permissions same-permissions no-same-permissions clamp-mtime "
		  "warning= force-local pax-option=",
	  .otherwise = USES_STAT | USES_ANY_VARIABLE | KEEPS_OLD | READS_CLOCK },
	{ .names = "tar",
	  .letters = "x",
	  .words = "extract get",
	  .adds = REPLACES | MAKES_PARENTS | USES_CREDENTIALS },
	{ .names = "tar", .letters = "c", .words = "create", .adds = OVERWRITES },
	{ .names = "tar",
	  .letters = "crudA",
	  .words = "create append update diff compare concatenate keep-newer-files",
	  .adds = USES_TIMES | USES_ANY_VARIABLE },
	{ .names = "tar",
	  .letters = "k",
	  .words = "keep-old-files keep-newer-files skip-old-files backup overwrite",
	  .adds = KEEPS_OLD },
	{ .names = "tar", .words = "mtime= newer-mtime=", .if_value = is_date_or_path },
	{ .names = "tar", .letters = "H:", .words = "format=" },
	{ .names = "tar",
	  .letters = "H:",
	  .words = "format=",
	  .if_value = is_posix_format,
	  .adds = ALL_OF_STAT },
	{ .names = "tar", .words = "posix", .adds = ALL_OF_STAT },
	{ .names = "tar",
	  .words = "pax-option=",
	  .if_value = deletes_other_times,
	  .lifts = ALL_OF_STAT },

	/* Only packing stores a time, and -n leaves it out. */
	{ .names = "gzip",
	  .letters = "123456789cfkqrS:v",
	  .words =
		  "fast best stdout to-stdout force keep quiet recursive rsyncable suffix= verbose",
	  .otherwise = USES_TIMES },
	{ .names = "gzip",
	  .letters = "ndt",
	  .words = "no-name decompress uncompress test",
	  .lifts = USES_TIMES },
	/* Others may print how fast it was. */
	{ .names = "rsync",
	  .letters = "acdgHklLmopqrRtu",
	  .words = "archive checksum recursive relative links copy-links perms times update quiet "
		   "delete exclude= include= exclude-from= files-from=" },
	/* -u and -f compare times. */
	{ .names = "unzip", .letters = "aCcd:DjlLnopP:qtvx", .otherwise = USES_TIMES },
	/* The forms with context print the times of the files, and -p and -F imply one. */
	{ .names = "diff",
	  .letters = "abBdD:eEiI:nNqrsS:tTwW:x:X:yZ",
	  .words =
		  "normal brief report-identical-files ed rcs side-by-side width= left-column "
		  "suppress-common-lines expand-tabs initial-tab recursive no-dereference new-file "
		  "exclude= exclude-from= ignore-case ignore-tab-expansion ignore-trailing-space "
		  "ignore-space-change ignore-all-space ignore-blank-lines ignore-matching-lines= "
		  "text strip-trailing-cr ifdef= minimal color",
	  .otherwise = USES_TIMES },
	/* -T and -Z compare times. */
	{ .names = "patch",
	  .letters = "bcd:D:eEfF:g:i:lnNo:p:r:RstuV:z:",
	  .words =
		  "backup no-backup-if-mismatch binary directory= dry-run remove-empty-files force "
		  "fuzz= input= ignore-whitespace forward output= strip= reject-file= reverse "
		  "silent quiet batch unified verbose",
	  .otherwise = USES_TIMES },
	{ .names = "truncate",
	  .letters = "cs:",
	  .words = "no-create size=",
	  .otherwise = USES_TIMES },

	/* The present plays no part in a fixed date, or in the time of a file. */
	{ .names = "date",
	  .letters = "I::Ru",
	  .words = "iso-8601 rfc-email rfc-2822 rfc-3339= utc universal",
	  .otherwise = READS_CLOCK },
	{ .names = "date",
	  .letters = "d:",
	  .words = "date=",
	  .if_value = is_fixed_date,
	  .lifts = READS_CLOCK },
	{ .names = "date touch",
	  .letters = "r:",
	  .words = "reference=",
	  .adds = USES_TIMES,
	  .lifts = READS_CLOCK },
	{ .names = "touch",
	  .letters = "acd:fhm",
	  .words = "no-create date= no-dereference time=",
	  .otherwise = READS_CLOCK },
	{ .names = "touch",
	  .letters = "d:",
	  .words = "date=",
	  .if_value = is_moving_date,
	  .adds = READS_CLOCK },
	{ .names = "touch", .letters = "t:", .if_value = has_year },

	/* These show names, and at most the type and mode of each. */
	{ .names = "ls",
	  .letters = "1aAbBCdFHI:LmNpqQrRUvw:xX",
	  .words =
		  "all almost-all escape ignore-backups directory classify file-type ignore= hide= "
		  "dereference literal quote-name quoting-style= reverse recursive width= zero "
		  "group-directories-first indicator-style=",
	  .otherwise = ALL_OF_STAT | USES_ANY_VARIABLE },
	{ .names = "ls",
	  .letters = "cgGhiklnosStZ",
	  .words = "sort= full-time format= size inode color numeric-uid-gid human-readable",
	  .adds = USES_STAT | USES_ANY_VARIABLE },
	/* It is spelled out so that --time, which may choose the access time, is no short form. */
	{ .names = "ls", .words = "time=", .adds = ALL_OF_STAT | USES_ANY_VARIABLE },
	{ .names = "ls", .words = "time-style=" },
	/* -f tells of the file system. */
	{ .names = "stat",
	  .letters = "c:Lt",
	  .words = "format= printf= dereference terse",
	  .otherwise = READS_SYSTEM },
	{ .names = "stat",
	  .letters = "c:",
	  .words = "format= printf=",
	  .if_value = stat_omits_access,
	  .lifts = USES_ACCESS_TIME },
	{ .names = "du",
	  .letters = "0abB:cd:hkLmsSx",
	  .words = "all apparent-size bytes block-size= total max-depth= human-readable summarize "
		   "exclude=",
	  .otherwise = USES_ACCESS_TIME },

	/* Its options are whole words with one dash. These go by names, types and modes. */
	{ .names = "find",
	  .words = "H L P a and o or not true false depth follow mount xdev noleaf maxdepth= "
		   "mindepth= regextype= name= iname= path= ipath= wholename= iwholename= regex= "
		   "iregex= lname= ilname= type= xtype= perm= readable writable executable print "
		   "print0 fprint= fprint0= prune quit delete exec execdir",
	  .otherwise = ALL_OF_STAT | READS_CLOCK },
	{ .names = "find",
	  .words = "newer= cnewer= newermm= size= empty user= group= uid= gid= nouser nogroup "
		   "links= inum= samefile= printf= ls fls=",
	  .adds = USES_STAT },
	{ .names = "find", .words = "newermt=", .if_value = is_fixed_date, .adds = USES_STAT },
	{ .names = "find", .words = "anewer= used=", .adds = ALL_OF_STAT },
	{ .names = "find", .words = "printf=", .if_value = find_shows_access, .adds = ALL_OF_STAT },
	{ .names = "find", .words = "mtime= mmin= ctime= cmin=", .adds = USES_STAT | READS_CLOCK },
};

/* A command line as it is being read. */
struct parser {
	const struct option_row *rows[COUNT(rows)]; /* those of this program */
	size_t row_count;
	char *const *next; /* argument */
	unsigned adds, lifts;
	bool is_puzzled; /* by some option */
};

/* An option as it was given: a letter, or else a name that may be cut short. */
struct given_option {
	char letter;
	struct span name;
	bool is_whole; /* the name is not cut short */
};

enum arity { NOT_LISTED, NO_VALUE, OPTIONAL_VALUE, NEEDS_VALUE };

static enum arity arity_of_letter(const char *letters, char letter)
{
	const char *at = letters && letter != ':' ? strchr(letters, letter) : NULL;

	if (!at)
		return NOT_LISTED;
	if (at[1] != ':')
		return NO_VALUE;
	return at[2] == ':' ? OPTIONAL_VALUE : NEEDS_VALUE;
}

static enum arity arity_in_row(const struct option_row *row, const struct given_option *option)
{
	if (option->letter)
		return arity_of_letter(row->letters, option->letter);
	for (const char *at = row->words; at && *at; at += strspn(at, "= ")) {
		const size_t len = strcspn(at, "= ");
		const bool fits =
			option->is_whole ? len == option->name.len : len > option->name.len;

		if (fits && strncmp(at, option->name.data, option->name.len) == 0)
			return at[len] == '=' ? NEEDS_VALUE : OPTIONAL_VALUE;
		at += len;
	}
	return NOT_LISTED;
}

static enum arity arity_of(const struct parser *parser, const struct given_option *option)
{
	for (size_t i = 0; i < parser->row_count; i++) {
		const enum arity arity = arity_in_row(parser->rows[i], option);

		if (arity != NOT_LISTED)
			return arity;
	}
	return NOT_LISTED;
}

/* Apply the rows for an option. attached is the value within the same argument, or NULL. */
static void apply(struct parser *parser, const struct given_option *option, const char *attached)
{
	const char *value = attached ? attached : "";
	bool is_understood = false;

	if (!attached && arity_of(parser, option) == NEEDS_VALUE && *parser->next)
		value = *parser->next++;
	for (size_t i = 0; i < parser->row_count; i++) {
		const struct option_row *row = parser->rows[i];

		if (arity_in_row(row, option) == NOT_LISTED)
			continue;
		if (row->if_value && !row->if_value(value))
			continue;
		parser->adds |= row->adds;
		parser->lifts |= row->lifts;
		is_understood = true;
	}
	if (!is_understood)
		parser->is_puzzled = true;
}

static void read_long_option(struct parser *parser, const char *text)
{
	const size_t len = strcspn(text, "=");
	struct given_option option = { .name = span_from(text, len), .is_whole = true };

	/* No program here does more than print a text for these. */
	if (words_match("help version", text))
		return;
	if (arity_of(parser, &option) == NOT_LISTED)
		option.is_whole = false;
	apply(parser, &option, text[len] ? text + len + 1 : NULL);
}

/* After a dash the rest of a bundle may be a value. Without one, values are later arguments. */
static void read_letters(struct parser *parser, const char *letters, bool has_dash)
{
	for (; *letters; letters++) {
		const struct given_option option = { .letter = *letters };
		const enum arity arity = arity_of(parser, &option);

		if (has_dash && letters[1] && (arity == NEEDS_VALUE || arity == OPTIONAL_VALUE)) {
			apply(parser, &option, letters + 1);
			return;
		}
		apply(parser, &option, NULL);
	}
}

static void read_options(struct parser *parser, const char *name)
{
	/* tar and ar take their first letters with no dash, and ar also after long options. */
	const bool is_archiver = words_match(ARCHIVERS, name);
	bool may_lack_dash = is_archiver || strcmp(name, "tar") == 0;

	while (*parser->next) {
		const char *word = *parser->next++;

		if (strcmp(word, "--") == 0)
			return;
		if (span_starts(span_of(word), "--")) {
			read_long_option(parser, word + 2);
			if (is_archiver)
				continue;
		} else if (*word == '-') {
			read_letters(parser, word + 1, true);
		} else if (may_lack_dash) {
			read_letters(parser, word, false);
		} else if (words_match("env " AWKS, name)) {
			return; /* the rest is for the program that they run */
		}
		may_lack_dash = false;
	}
}

/* The words of a command after -exec are not find's own. */
static void skip_command(struct parser *parser)
{
	while (*parser->next) {
		const char *word = *parser->next++;

		if (strcmp(word, ";") == 0)
			return;
		if (strcmp(word, "+") == 0 && strcmp(parser->next[-2], "{}") == 0)
			return;
	}
}

static void read_find_expression(struct parser *parser)
{
	while (*parser->next) {
		const char *word = *parser->next++;

		if (*word != '-' || words_match("-- --help --version", word))
			continue;
		apply(parser, &(struct given_option){ .name = span_of(word + 1), .is_whole = true },
		      NULL);
		if (words_match("-exec -execdir", word))
			skip_command(parser);
	}
}

unsigned programs_apply_options(unsigned traits, const char *name, const struct strvec *argv)
{
	struct parser parser = { .row_count = 0 };
	unsigned otherwise = 0;

	for (const struct option_row *row = rows; row < rows + COUNT(rows); row++) {
		if (words_match(row->names, name)) {
			parser.rows[parser.row_count++] = row;
			otherwise |= row->otherwise;
		}
	}
	if (!parser.row_count || !argv->len)
		return traits;
	parser.next = argv->items + 1;
	if (strcmp(name, "find") == 0)
		read_find_expression(&parser);
	else
		read_options(&parser, name);
	traits = (traits | parser.adds) & ~parser.lifts;
	if (!parser.is_puzzled)
		return traits;
	return (traits | otherwise) & ~(unsigned)ONLY_SEEDS;
}
