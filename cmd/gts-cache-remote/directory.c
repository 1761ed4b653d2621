/* The backend for file://. */
#include "server.h"

#include "base/dir.h"
#include "base/path.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

struct receiver {
	struct sink sink;
	struct transfer *transfer;
};

static bool receive(struct sink *sink, struct span bytes)
{
	return transfer_take(((struct receiver *)sink)->transfer, bytes);
}

static enum answer read_file(struct transfer *transfer, const char *path)
{
	struct receiver receiver = { .sink = { .take = receive }, .transfer = transfer };
	int fd = io_open(AT_FDCWD, path, O_RDONLY | O_NONBLOCK);

	if (fd < 0)
		return errno == ENOENT ? ANSWER_ABSENT : ANSWER_NONE;
	transfer->overlong = transfer->method == METHOD_GET && io_exceeds(fd, transfer->ref.size);
	bool ok = transfer->method == METHOD_HEAD ||
		  (!transfer->overlong && io_stream(fd, 0, &receiver.sink));

	io_close(&fd);
	return ok ? ANSWER_DONE : ANSWER_NONE;
}

/* What is made in a directory that its group may write is open to the group too, whatever the
 * umask. */
static mode_t group_bits(const char *dir)
{
	char *nearest = dir_nearest(dir);
	struct stat st;
	bool shared = stat(nearest, &st) == 0 && st.st_mode & S_IWGRP && !(st.st_mode & S_ISVTX);

	free(nearest);
	return shared ? S_IRWXG : 0;
}

static int open_folder(const char *path, mode_t for_group)
{
	mode_t mask = umask(0);

	umask(mask & ~for_group);

	bool made = dir_make(path, 0777);

	umask(mask);
	return made ? dir_open(AT_FDCWD, path, 0) : -1;
}

static bool write_all(struct transfer *transfer, int fd)
{
	char chunk[IO_CHUNK];
	ssize_t got;

	while ((got = transfer_give(transfer, chunk, sizeof chunk)) > 0)
		if (!io_write(fd, span_from(chunk, (size_t)got)))
			return false;
	return got == 0;
}

static enum answer write_file(struct transfer *transfer, const char *path)
{
	char *parent = path_parent(path);
	const mode_t for_group = group_bits(parent);
	int dir = open_folder(parent, for_group);
	struct gts_atomic pending = GTS_ATOMIC_NONE;
	const mode_t mode = file_default_mode() | (for_group & 0666);
	bool ok = false;

	if (dir >= 0 && gts_atomic_open(&pending, dir, 0600) && write_all(transfer, pending.fd))
		ok = gts_atomic_commit(&pending, mode, dir, path_base(path));
	gts_atomic_discard(&pending);
	io_close(&dir);
	free(parent);
	return ok ? ANSWER_DONE : ANSWER_NONE;
}

static void run_one(struct server *server, struct transfer *transfer)
{
	enum answer answer = ANSWER_NONE;
	struct buf path = { 0 };

	buf_format(&path, "%s/", buf_string(&server->base));
	transfer_path(&path, transfer);
	if (transfer_begin(transfer, server->cache))
		answer = transfer->method == METHOD_PUT ? write_file(transfer, path.data)
							: read_file(transfer, path.data);
	if (answer == ANSWER_NONE && !transfer->error && !transfer->overlong)
		server_fail(server, "%s", strerror(errno));
	server_settle(server, transfer, answer);
	buf_free(&path);
}

void directory_run(struct server *server, struct transfers *all)
{
	for (size_t i = 0; !server->fault.len && i < all->len; i++)
		if (all->items[i].answer == ANSWER_NONE)
			run_one(server, &all->items[i]);
}
