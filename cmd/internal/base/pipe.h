/* Pipes. Those made here are close-on-exec. */
#ifndef GTS_BASE_PIPE_H
#define GTS_BASE_PIPE_H

#include "base/buf.h"

#include <unistd.h>

/* An end that is closed is -1. */
struct pipe_ends {
	int read, write;
};

/* Make a pipe; close what is open of it. */
bool pipe_open(struct pipe_ends *ends);
void pipe_close(struct pipe_ends *ends);

/* Whether a descriptor is a pipe or a FIFO. */
bool pipe_is(int fd);

/* Copy the first bytes of a pipe or socket and leave them there. It never waits; needs Linux. */
ssize_t pipe_peek(int fd, char *data, size_t len);

/*
 * How many of the bytes to give to one write(). A pipe keeps a write whole only up to PIPE_BUF,
 * so text goes there in whole lines of that much, and is not torn by another writer's.
 */
size_t pipe_line_piece(int fd, struct span bytes);

/* Write every byte, in such pieces. */
bool pipe_write_lines(int fd, struct span bytes);

/* Give a pipe room for bulk transfers, if it is one and the system allows. */
void pipe_widen(int fd);

/* Cut a pipe down to one page, so that poll() finds it writable only when it is empty. */
bool pipe_narrow(int fd);

/* Whether it is still that small. */
bool pipe_is_narrow(int fd);

/* How many bytes wait in a pipe or socket; 0 if that cannot be told. */
size_t pipe_pending(int fd);

/* Send bytes over a local socket, with a descriptor unless that is -1. flags are for sendmsg(). */
bool pipe_send_descriptor(int socket, struct span bytes, int fd, int flags);

/* Receive len bytes, and set *fd to the descriptor that came with them, or to -1. */
bool pipe_receive_descriptor(int socket, char *data, size_t len, int *fd);

#endif
