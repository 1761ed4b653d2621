/*
 * Running a program outside the tracing, on behalf of a traced process.
 *
 * Two kinds of program cannot work under our filter, which no process can shed: one that is setuid,
 * since an unprivileged filter disarms it, and one that traces, since a process has one listener at
 * most. So where a traced process is about to exec such a program, it is made to exec the stand-in.
 * That hands its descriptors, directory, arguments and settings to an agent, which the tracer has
 * forked and which is therefore free of the filter. The agent starts the real program with them.
 * The stand-in passes signals on to it, and ends as it does.
 */
#ifndef GTS_TRACE_STAND_IN_H
#define GTS_TRACE_STAND_IN_H

#include "base/child.h"

/* In the tracer: fork an agent for a program. Returns the stand-in's end of their line, or -1. */
int stand_in_start_agent(const char *program);

/* In the stand-in: find that line among our descriptors, and see the program through. */
struct ending stand_in_act(char *const *argv);

#endif
