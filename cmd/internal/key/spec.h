/* What the user said that a run depends on: the key options, which several commands share. */
#ifndef GTS_KEY_SPEC_H
#define GTS_KEY_SPEC_H

#include "base/cli.h"

/* How a run differs from one that the user asked for by name. Zeroed means in no way. */
struct run_policy {
	/* The run is keyed and counted under this name, and apart from those without one. */
	const char *tool;
	/* Standard input goes to the command as it is. The tracer reports any use of it. */
	bool keeps_input;
	/* A stream that goes to a terminal is a terminal to the command too. */
	bool keeps_terminals;
	/* The order of the two streams is recorded exactly, even if they go to different files. */
	bool keeps_order;
	/* The result depends on the kind of terminal, unless it is a silent compile. */
	bool rests_on_terminal;
	/* A run counts as a miss only once it has been stored. */
	bool counts_only_stored;
	/* A run that starts a build, or that installs, is not stored. */
	bool refuses_builders;
	/* A trial of the compiler is stored as a build, though it leaves no file. */
	bool stores_trials;
	/* There is no warning when the tracer got in the command's way. */
	bool traces_quietly;
	/* The user cannot declare outputs, so no message advises it. */
	bool cannot_declare;
	/* Nobody asked for try_trace, so it vouches for no run that is in doubt or volatile. */
	bool tries_unasked;
};

/* Zeroed means the default key. */
struct key_spec {
	struct strvec argv;
	struct strvec depends, depends_from, excludes, modtimes, produces, env, ignored_env, pairs;
	const char *input, *depfile, *tool_version, *root, *script;
	bool no_input, read_stdin, no_cwd, no_arg_files, ignore_names, tty, trace;
	struct tree_cache *known; /* for trees that many keys share, or NULL */
	bool try_trace; /* trace too, but where that alone would refuse, go by the declarations */
	struct run_policy policy;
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
