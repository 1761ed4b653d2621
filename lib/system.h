/* Where systems differ in what they call things. The library and the commands both go by this. */
#ifndef GTS_SYSTEM_H
#define GTS_SYSTEM_H

#include <fcntl.h>
#include <stdbool.h>
#include <sys/socket.h>
#include <unistd.h>

#ifdef __APPLE__
#include <crt_externs.h>

#define environ (*_NSGetEnviron())
#define st_atim st_atimespec
#define st_mtim st_mtimespec
#define st_ctim st_ctimespec

/* Here it takes a second step, which is safe as long as no other thread starts a program. */
static inline bool system_close_on_exec(const int fds[2])
{
	return fcntl(fds[0], F_SETFD, FD_CLOEXEC) == 0 && fcntl(fds[1], F_SETFD, FD_CLOEXEC) == 0;
}

static inline bool system_pipe(int fds[2])
{
	return pipe(fds) == 0 && system_close_on_exec(fds);
}

static inline bool system_socket_pair(int fds[2])
{
	return socketpair(AF_UNIX, SOCK_STREAM, 0, fds) == 0 && system_close_on_exec(fds);
}
#else
/* A pipe, and a pair of connected sockets, that are closed on exec. */
static inline bool system_pipe(int fds[2])
{
	return pipe2(fds, O_CLOEXEC) == 0;
}

static inline bool system_socket_pair(int fds[2])
{
	return socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, fds) == 0;
}
#endif

/* musl and glibc disagree on the type of a request to ioctl(). */
#if defined(__linux__) && !defined(__GLIBC__)
#define IOCTL_REQUEST(request) ((int)(request))
#else
#define IOCTL_REQUEST(request) (request)
#endif

#endif
