/*
 * Programs that cannot work under the tracer, and what is done so that they work all the same.
 *
 * One that is known for such at its exec gets a stand-in; see stand_in.h. Any other shows itself
 * only when it asks for a listener of its own. If all that the run has done by then can be undone,
 * it is killed, and its caller starts it again with no tracer.
 */
#ifndef GTS_TRACE_UNTRACEABLE_H
#define GTS_TRACE_UNTRACEABLE_H

#include "trace/judge/locate.h"

/* At an exec: if the program is such, note that and run it outside. True if the stop is answered.
 */
bool untraceable_divert(const struct observer *observer, const struct call *call, int listener);

/* Whether a program gains privileges when it starts. */
bool untraceable_is_privileged(const char *path);

/* Whether the run has done nothing so far that starting it again would do twice. */
bool untraceable_can_undo(const struct model *model);

/* Kill all the processes of the run but the command itself, and remove the files that it made. */
void untraceable_undo(const struct model *model);

#endif
