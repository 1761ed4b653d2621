/* After clock_pass(), every write shows in a file's stamp. Stored results rest on that. */
#include "base/clock.h"
#include "base/atomic_file.h"
#include "base/io.h"
#include "tap.h"

#include <sys/stat.h>

/* A file whose stamps nobody has read is the hard case: it gets the coarsest that is allowed. */
static bool write_shows(void)
{
	int fd = scratch_file_open(-1);
	nanos time = clock_now();
	struct stat st;

	clock_pass(time);
	bool shows =
		io_write(fd, span_of("x")) && fstat(fd, &st) == 0 && clock_from(st.st_ctim) > time;

	io_close(&fd);
	return shows;
}

int main(void)
{
	bool always = true;

	for (int round = 0; round < 50; round++)
		always &= write_shows();
	is(always ? "later" : "not later", "later", "a write after the wait");
	return finish();
}
