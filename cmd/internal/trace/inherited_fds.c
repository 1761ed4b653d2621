#include "trace/inherited_fds.h"

#include "base/mem.h"
#include "base/setting.h"
#include "trace/tracee.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

/* What follows the = of make's option for its jobserver: two descriptors, or fifo:PATH. */
static const char *jobserver(void)
{
	const char *flags = setting_text("MAKEFLAGS"),
		   *option = flags ? strstr(flags, "--jobserver-") : NULL;
	const char *equals = option ? strchr(option, '=') : NULL;

	return equals ? equals + 1 : "";
}

static bool carries_job_tokens(int fd, const struct stat *st)
{
	char *end;
	long first = strtol(jobserver(), &end, 10);

	return S_ISFIFO(st->st_mode) && *end == ',' &&
	       (fd == first || fd == strtol(end + 1, NULL, 10));
}

bool inherited_fds_is_jobserver(const char *path)
{
	struct span value = span_from(jobserver(), strcspn(jobserver(), " "));

	return span_starts(value, "fifo:") &&
	       span_equal(span_after(value, strlen("fifo:")), span_of(path));
}

void inherited_fds_list(struct inherited_fds *all, int input)
{
	struct dir_list list = { 0 };
	struct stat st, null;

	if (input >= 0 && fstat(input, &st) == 0)
		*VEC_ADD(all) = (struct inherited_fd){ .device = st.st_dev, .inode = st.st_ino };
	dir_list(&list, AT_FDCWD, "/proc/self/fd", 0);
	for (size_t i = 0; i < list.len; i++) {
		int fd = (int)strtol(list.items[i].name, NULL, 10);

		if (fd <= STDERR_FILENO || fcntl(fd, F_GETFD) != 0 || fstat(fd, &st) != 0 ||
		    carries_job_tokens(fd, &st) ||
		    (S_ISCHR(st.st_mode) && stat("/dev/null", &null) == 0 &&
		     st.st_rdev == null.st_rdev))
			continue;
		*VEC_ADD(all) =
			(struct inherited_fd){ .fd = fd, .device = st.st_dev, .inode = st.st_ino };
	}
	dir_list_free(&list);
}

/* As /dev/null often is. Where the kernel cannot tell, it is taken not to be. */
static bool is_opened_anew(const struct model *model, pid_t thread, int fd)
{
	enum { COMPARE_FILES = 0 };

	return !fd && syscall(SYS_kcmp, getpid(), thread, COMPARE_FILES, model->input, fd) > 0;
}

void inherited_fds_check(const struct inherited_fds *all, struct model *model, pid_t thread, int fd)
{
	struct stat st;

	for (size_t i = 0; i < all->len; i++)
		if (all->items[i].fd == fd && tracee_stat(thread, fd, &st) &&
		    st.st_dev == all->items[i].device && st.st_ino == all->items[i].inode &&
		    !is_opened_anew(model, thread, fd))
			model_incomplete(model,
					 fd ? "it uses the inherited descriptor %d"
					    : "it reads standard input",
					 fd);
}
