/* A libFuzzer target defines fuzz(), and aborts if a property fails. */
#ifndef GTS_FUZZ_H
#define GTS_FUZZ_H

#include "base/buf.h"

#include <stdlib.h>

#define REQUIRE(property) ((property) ? (void)0 : abort())

static void fuzz(struct span input);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	fuzz((struct span){ (const char *)data, size });
	return 0;
}

#endif
