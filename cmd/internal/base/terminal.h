/* Terminals, for --tty. */
#ifndef GTS_BASE_TERMINAL_H
#define GTS_BASE_TERMINAL_H

#include "base/pipe.h"

#include <sys/ioctl.h>

/* The size of the terminal on standard output or error, or else 80 by 24. */
struct winsize terminal_size(void);

/*
 * Open a pseudo-terminal of that size, to be used as a pipe. It changes no byte, so what is read is
 * what was written. Close the ends also after a failure.
 */
bool terminal_open(struct pipe_ends *ends);

/* Nobody types at such a terminal, so tell the programs that we start to page with cat. */
void terminal_forgo_pagers(void);

#endif
