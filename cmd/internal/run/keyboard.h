/*
 * Learning whether a command read from the terminal, which it has to itself as it would bare.
 *
 * Call keyboard_watch() before the command starts, keyboard_was_read() when it has ended, and
 * keyboard_close() in any case. Nothing that the user types is ever consumed here.
 */
#ifndef GTS_RUN_KEYBOARD_H
#define GTS_RUN_KEYBOARD_H

#include "base/sys.h"

struct keyboard {
	int terminal;    /* our own descriptor for it, or -1 */
	bool is_stdin;   /* otherwise the command can only reach it as /dev/tty */
	int reads;       /* inotify, or -1 */
	int stdin_watch; /* within that, or -1 */
	int tty_watch;
	bool typed_ahead; /* input was waiting at the start */
	size_t waiting;   /* how many bytes */
	bool in_background;
	int stand_in; /* the other side of a terminal of our own, or -1 */
};

#define KEYBOARD_NONE ((struct keyboard){ .terminal = -1, .reads = -1, .stand_in = -1 })

/* Watch the terminal on standard input if is_stdin, or else the controlling one, if any. */
void keyboard_watch(struct keyboard *keyboard, bool is_stdin);

/*
 * For a run that nobody attends: put a terminal on standard input that has only an end of file to
 * give. Call keyboard_tend() now and then, so that a second read does not wait for ever.
 */
bool keyboard_stand_in(struct keyboard *keyboard);
void keyboard_tend(struct keyboard *keyboard);

/* Whether it was read, or that cannot be ruled out. */
bool keyboard_was_read(struct keyboard *keyboard);

/* Stop watching. */
void keyboard_close(struct keyboard *keyboard);

#endif
