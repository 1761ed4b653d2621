/* Depfiles, as compilers and people write them. */
#include "key/depfile.h"
#include "tap.h"

static void parses_as(const char *text, const char *wanted)
{
	struct strvec paths = { 0 };
	struct buf got = { 0 };
	const char *problem = depfile_parse(span_of(text), &paths);

	for (size_t i = 0; i < paths.len; i++)
		buf_format(&got, "<%s>", paths.items[i]);
	is(problem ? problem : buf_string(&got), wanted, text);
	buf_free(&got);
	strvec_free(&paths);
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
		       (struct span){ old, sizeof old }, (struct span){ new, sizeof new });
	is_buf(&got, "x.o: b\\ c.c aa.c /two/h \\\n /onerous\n/two/h:\n", "renaming");
	return finish();
}
