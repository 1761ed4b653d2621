/* stand-in: takes the place of a program that runs outside the tracing. See trace/stand_in.h. */
#include "trace/watch/stand_in.h"

#include "base/diag.h"

#include <unistd.h>

int main(int argc, char **argv)
{
	(void)argc;
	diag_set_program("stand-in");
	_exit(child_conclude(stand_in_act(argv)));
}
