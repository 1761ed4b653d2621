/* What the user said that a run depends on: the key options, which several commands share. */
#ifndef GTS_KEY_SPEC_H
#define GTS_KEY_SPEC_H

#include "base/cli.h"

/* Zeroed means the default key. */
struct key_spec {
	struct strvec argv;
	struct strvec depends, depends_from, excludes, modtimes, produces, env, ignored_env, pairs;
	const char *input, *depfile, *tool_version, *root, *script;
	bool no_input, read_stdin, no_cwd, no_arg_files, ignore_names, tty, trace;
	struct tree_cache *known; /* for trees that many keys share, or NULL */
	bool try_trace; /* trace too, but where that alone would refuse, go by the declarations */
	/* For a step of a build, its tool. A step keeps its standard input and its terminals, which
	 * count if it uses them. */
	const char *step;
};

/* Add the key options, but for those about standard input; add those. */
void key_options(struct cli *cli, struct key_spec *spec);
void key_input_options(struct cli *cli, struct key_spec *spec);

/* After parsing: take the operands as the command, read the lists, and refuse what conflicts. */
bool key_spec_finish(struct key_spec *spec, struct cli *cli);

/* Release a spec. */
void key_spec_free(struct key_spec *spec);

/* Whether some inputs are only known once the command has run. */
bool key_spec_discovers(const struct key_spec *spec);

#endif
