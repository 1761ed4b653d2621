#ifndef GTS_STDIN_SPOOL_H
#define GTS_STDIN_SPOOL_H

#endif
