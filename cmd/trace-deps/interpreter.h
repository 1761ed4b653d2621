/* What the kernel opens by itself to run a file: the program after #!, or the dynamic loader. */
#ifndef GTS_TRACE_DEPS_INTERPRETER_H
#define GTS_TRACE_DEPS_INTERPRETER_H

#include "base/buf.h"

/* Append its path. False if there is none. */
bool interpreter_of(const char *path, struct buf *interpreter);

#endif
