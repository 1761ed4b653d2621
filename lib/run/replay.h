/* The hit: restoring files, and then giving back the streams and the status. */
#ifndef GTS_RUN_REPLAY_H
#define GTS_RUN_REPLAY_H

#include "run/run.h"

/* Replay what lookup() found. False if nothing has been sent, and the command should run. */
bool replay(struct run *run);

#endif
