#include "inherited_fds.h"

#include "base/mem.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

static bool examine_fd(int fd, struct inherited_fd *inherited_fd)
{
	struct stat st;

	if (fd <= STDERR_FILENO || fcntl(fd, F_GETFD) != 0 || fstat(fd, &st) != 0 ||
	    !S_ISREG(st.st_mode))
		return false;
	*inherited_fd = (struct inherited_fd){ .fd = fd,
					       .offset = lseek(fd, 0, SEEK_CUR),
					       .stamp = stamp_of(&st) };
	return true;
}

void inherited_fds_list(struct inherited_fds *all)
{
	struct dir_list list = { 0 };
	struct inherited_fd inherited_fd;

	dir_list(&list, AT_FDCWD, "/proc/self/fd", 0);
	for (size_t i = 0; i < list.len; i++)
		if (examine_fd((int)strtol(list.items[i].name, NULL, 10), &inherited_fd))
			*VEC_ADD(all) = inherited_fd;
	dir_list_free(&list);
}

void inherited_fds_check(struct model *model, const struct inherited_fds *all)
{
	struct inherited_fd now;

	for (size_t i = 0; i < all->len; i++)
		if (!examine_fd(all->items[i].fd, &now) || now.offset != all->items[i].offset ||
		    !stamp_equal(&now.stamp, &all->items[i].stamp))
			model_incomplete(model, "it uses the inherited descriptor %d",
					 all->items[i].fd);
}
