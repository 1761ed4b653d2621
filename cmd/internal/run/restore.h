/* Carrying out a plan. Whatever happens, each file is left either as it was or as it should be. */
#ifndef GTS_RUN_RESTORE_H
#define GTS_RUN_RESTORE_H

#include "run/plan.h"

enum restore_result {
	RESTORE_DONE,
	RESTORE_FAILED,  /* no file that was there has been replaced or removed */
	RESTORE_HALFWAY, /* some have */
};

/* Repair what is stale, and leave every output no older than newest. why names any failure. */
enum restore_result restore_apply(const struct plan *plan, nanos newest, struct buf *why);

#endif
