#include "heirloom.h"

#include "base/mem.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

static bool examine_heirloom(int fd, struct heirloom *heirloom)
{
	struct stat st;

	if (fd <= STDERR_FILENO || fcntl(fd, F_GETFD) != 0 || fstat(fd, &st) != 0 ||
	    !S_ISREG(st.st_mode))
		return false;
	*heirloom = (struct heirloom){ fd, lseek(fd, 0, SEEK_CUR), stamp_of(&st) };
	return true;
}

void heirlooms_list(struct heirlooms *all)
{
	struct dir_list list = { 0 };
	struct heirloom heirloom;

	dir_list(&list, AT_FDCWD, "/proc/self/fd", 0);
	for (size_t i = 0; i < list.len; i++)
		if (examine_heirloom((int)strtol(list.items[i].name, NULL, 10), &heirloom))
			*VEC_ADD(all) = heirloom;
	dir_list_free(&list);
}

void heirlooms_check(struct model *model, const struct heirlooms *all)
{
	struct heirloom now;

	for (size_t i = 0; i < all->len; i++)
		if (!examine_heirloom(all->items[i].fd, &now) ||
		    now.offset != all->items[i].offset ||
		    !stamp_equal(&now.stamp, &all->items[i].stamp))
			model_doubt(model, "it uses the inherited descriptor %d", all->items[i].fd);
}
