#include "outcome.h"

#include "base/diag.h"
#include "base/signals.h"

#include <errno.h>
#include <signal.h>
#include <string.h>

bool outcome_goes_on(const struct outcome *outcome)
{
	return !outcome->stopped && !signals_caught();
}

void outcome_stop(struct outcome *outcome, struct ending ending)
{
	if (!outcome->stopped)
		outcome->ending = ending;
	outcome->stopped = true;
}

void outcome_fail(struct outcome *outcome, const char *object)
{
	if (outcome_goes_on(outcome))
		diag_errno(object);
	outcome_stop(outcome, (struct ending){ .status = XARGS_TROUBLE });
}

static void count_failure(struct outcome *outcome)
{
	if (!outcome->stopped)
		outcome->ending.status = XARGS_RUN_FAILED;
}

void outcome_lack(struct outcome *outcome, const struct file *file)
{
	int absence = file->type == FILE_LOOP ? ELOOP : ENOENT;

	diag("%s: %s", file->path, strerror(file->error ? file->error : absence));
	count_failure(outcome);
}

void outcome_count(struct outcome *outcome, struct ending ending)
{
	if (ending.signal == SIGPIPE) {
		outcome_stop(outcome, ending);
	} else if (ending.signal || ending.status == 255) {
		if (outcome_goes_on(outcome))
			diag("a run ended with %s %d; stopping",
			     ending.signal ? "signal" : "status",
			     ending.signal ? ending.signal : ending.status);
		outcome_stop(outcome,
			     (struct ending){ .status = ending.signal ? XARGS_RUN_KILLED
								      : XARGS_RUN_GAVE_UP });
	} else if (ending.status) {
		count_failure(outcome);
	}
}
