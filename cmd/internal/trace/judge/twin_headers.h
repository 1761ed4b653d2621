/* gcc takes two headers with #pragma once to be one if their contents and their times are equal. */
#ifndef GTS_TRACE_TWIN_HEADERS_H
#define GTS_TRACE_TWIN_HEADERS_H

#include "trace/judge/model.h"

/* Rest on the times of such headers, among those that a compile has read. */
void twin_headers_note(struct model *model);

#endif
