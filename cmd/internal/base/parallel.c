#include "base/parallel.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <unistd.h>

enum { MOST_THREADS = 32 };

struct team {
	struct parallel *loop;
	atomic_size_t next;
};

unsigned parallel_cores(void)
{
#if FAST_PATHS
	cpu_set_t set;

	if (sched_getaffinity(0, sizeof set, &set) == 0)
		return (unsigned)CPU_COUNT(&set);
#endif
	long online = sysconf(_SC_NPROCESSORS_ONLN);

	return online > 0 ? (unsigned)online : 1;
}

static void *take_pieces(void *argument)
{
	struct team *team = argument;
	struct parallel *loop = team->loop;
	size_t from;

	while ((from = atomic_fetch_add(&team->next, loop->grain)) < loop->count)
		loop->work(loop, from, SMALLER(from + loop->grain, loop->count));
	return NULL;
}

void parallel_run(struct parallel *loop)
{
	struct team team = { .loop = loop };
	pthread_t threads[MOST_THREADS];
	pthread_attr_t attributes;
	size_t pieces = loop->count / loop->grain, started = 0;

	if (pieces > 1 && pthread_attr_init(&attributes) == 0) {
		size_t cores = parallel_cores(), wanted = SMALLER(pieces, cores) - 1;

		pthread_attr_setstacksize(&attributes, MIB);
		while (started < SMALLER(wanted, COUNT(threads)) &&
		       pthread_create(&threads[started], &attributes, take_pieces, &team) == 0)
			started++;
		pthread_attr_destroy(&attributes);
	}
	take_pieces(&team);
	while (started)
		pthread_join(threads[--started], NULL);
}
