#include "server.h"

#include "base/diag.h"

#include <string.h>

bool server_fail(struct server *server, const char *format, ...)
{
	va_list args;

	if (server->fault.len)
		return false;
	buf_format(&server->fault,
		   "%s: ", server->label.len ? server->label.data : "GTS_CACHE_REMOTE");
	va_start(args, format);
	buf_vformat(&server->fault, format, args);
	va_end(args);
	return false;
}

void server_settle(struct server *server, struct transfer *transfer, enum answer answer)
{
	diag_progress(server->progress.done, server->progress.total);
	transfer_end(transfer, answer);
	if (transfer->error && transfer->method == METHOD_GET && !server->fault.len)
		buf_fail(&server->fault, "%s: %s", server->cache->path, strerror(transfer->error));
}
