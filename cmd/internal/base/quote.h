/* Names are bytes. These append them in a form that is safe where they are going. */
#ifndef GTS_BASE_QUOTE_H
#define GTS_BASE_QUOTE_H

#include "base/buf.h"

/* A JSON string, quotes included. One-to-one: bytes that are not UTF-8 become \udc80..\udcff. */
void quote_json(struct buf *out, struct span text);

/* For a terminal or one field of a line: controls and bytes that are not UTF-8 as in C. */
void quote_display(struct buf *out, struct span text);

/* One word for sh, in single quotes if it needs any. */
void quote_shell(struct buf *out, struct span text);

#endif
