/* The files that were listed, each once, with the names that the state has for them. */
#ifndef GTS_XARGS_ROSTER_H
#define GTS_XARGS_ROSTER_H

#include "key/files.h"
#include "key/place.h"

/* Zeroed means empty. */
struct roster {
	struct files files;
	const char **names; /* for each file, its path from the top of the project */
	struct strvec made_names;
};

/* Fill an empty roster. It takes the strings that it needs out of paths. */
void roster_take(struct roster *roster, struct strvec *paths, const struct place *place,
		 const char *project);

/* Release a roster. */
void roster_free(struct roster *roster);

#endif
