/* Depfiles, as compilers and people write them. */
#include "known/formats.h"
#include "tap.h"

#include <string.h>

static bool exists(const char *path)
{
	static const char *const files[] = { "a b#c$$d.txt", "#x",        "b c#.proto",
					     "a z.proto",    "out/a z.h", "z.proto" };

	for (size_t i = 0; i < COUNT(files); i++)
		if (strcmp(path, files[i]) == 0)
			return true;
	return false;
}

static void add_names(struct buf *out, const struct strvec *names, const char *brackets)
{
	for (size_t i = 0; i < names->len; i++)
		buf_format(out, "%c%s%c", brackets[0], names->items[i], brackets[1]);
}

/* wanted has <inputs>, and with whole also [targets] and {variables}. */
static void check_parse(const char *text, bool whole, const char *wanted)
{
	struct depfile depfile = { 0 };
	struct buf got = { 0 };
	const char *problem = depfile_parse(span_of(text), exists, &depfile);

	add_names(&got, &depfile.inputs, "<>");
	if (whole) {
		add_names(&got, &depfile.targets, "[]");
		add_names(&got, &depfile.variables, "{}");
	}
	is(problem ? problem : buf_string(&got), wanted, text);
	buf_free(&got);
	depfile_free(&depfile);
}

static void parses_as(const char *text, const char *wanted)
{
	check_parse(text, false, wanted);
}

static void check_dialects(void)
{
	check_parse("e.d: e.rs a\\ b#c$$d.txt #x\n\ne.rs:\n#x:\n\n# env-dep:NO\n# env-dep:V=a: "
		    "\\\\\n# env-dep:W=1\n",
		    true, "<e.rs><a b#c$$d.txt><#x>[e.d]{NO}{V}{W}");
	check_parse("out/a.cc \\\nout/a z.h: b c#.proto\\\n a z.proto", true,
		    "<b c#.proto><z.proto><a z.proto>[out/a.cc][out/a z.h]");
	check_parse("m.o gcm.cache/m.gcm: m.cc\nm.o gcm.cache/m.gcm: m:p.c++m ./../h.h.c++m "
		    "/i/s.c++m\nm.c++m: gcm.cache/m.gcm\n.PHONY: m.c++m\ngcm.cache/m.gcm:| "
		    "m.o\nCXX_IMPORTS += m:p.c++m \\\n x.c++m\n",
		    true,
		    "<m.cc><gcm.cache/m-p.gcm><gcm.cache/,/,,/h.h.gcm><gcm.cache/i/"
		    "s.gcm><gcm.cache/m.gcm><m.o>[m.o][gcm.cache/m.gcm]");
	check_parse("#note: b\na: c #d e\n", true, "<c>[a]");
}

int main(void)
{
	static const char old[] = "a.c\0/one", new[] = "b c.c\0/two";
	struct buf got = { 0 };

	parses_as("a.o: a.c b.h", "<a.c><b.h>");
	parses_as("a.o a.d : a.c \\\n b.h\\\n c.h\n\nb.h:\nc.h:\n", "<a.c><b.h><c.h>");
	parses_as("\xef\xbb\xbf"
		  "a.o: a.c \\\r\n b.h\r\n\r\nb.h:\r\n",
		  "<a.c><b.h>");
	parses_as("a.o: a\\ b.h c$$d.h e\\#f.h # g.h\n", "<a b.h><c$d.h><e#f.h>");
	parses_as("a.o: a\\b.h c\\\\\\ d.h e\\\\ f.h", "<a\\b.h><c\\ d.h><e\\><f.h>");
	parses_as("a:b.o: c:d.h e\\:f.h\nc:d.h:\n", "<c:d.h><e:f.h>");
	parses_as("a.o:a.c | dir\n# a comment: with words\nb.o: b.c", "<a.c><dir><b.c>");
	parses_as("a.o:\n", "");
	parses_as("", "has no rule");
	parses_as("a.o: a.c\nstray words\n", "has a line that is not a rule");
	depfile_rename(&got, span_of("x.o: ./a.c aa.c /one/h \\\n /onerous\n/one/h:\n"),
		       span_from(old, sizeof old), span_from(new, sizeof new));
	is_buf(&got, "x.o: b\\ c.c aa.c /two/h \\\n /onerous\n/two/h:\n", "renaming");
	check_dialects();
	return finish();
}
