#!/bin/sh
# Only an installed program is known, with the arguments that are understood and its own cache.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=t/traced.sh
. "$TOP/t/traced.sh"

unset PYTHONDONTWRITEBYTECODE PYTHONPYCACHEPREFIX
python=$(command -pv python3)

# times_count yes|no COMMAND...: whether a result is lost when only the time of the file a changes.
times_count() {
	wanted=$1
	shift
	rm -rf "$GTS_CACHE_DIR" && touch -d @1000000000 a && rc --trace "$@" >/dev/null 2>&1
	touch -d @1000000002 a
	if rc --probe --trace "$@"; then got=no; else got=yes; fi
	is "$(entries):$got" "1:$wanted" "the time counts for $*: $wanted"
}

# rm(1) is known to ask only whether a file exists. This one looks at more.
begin 'a program that is named like a known one'
echo '#include <sys/stat.h>
int main(void) { struct stat s; return stat("a", &s) || s.st_mtime % 2; }' >rm.c
cc -o rm rm.c && mkdir -p build ../bin node_modules/x env/bin conda/bin conda/conda-meta
: >a && : >build/a && : >env/pyvenv.cfg
for dir in ../bin node_modules/x env/bin conda/bin; do
	cp rm "$dir"
	times_count no "$dir/rm"
done
times_count yes ./rm
times_count yes sh -c 'cp rm node_modules/cat && node_modules/cat && rm node_modules/cat'
times_count no sh -c 'cp rm node_modules/cat && node_modules/x/rm && rm node_modules/cat'
ln -s "$PWD/rm" ../bin/wc
times_count yes ../bin/wc
cd build || exit
times_count no ../rm
echo 'gitdir: elsewhere' >../.git
times_count yes ../rm
rm ../.git && mkdir ../.git && echo 'gitdir: ../.git/modules/build' >.git
times_count yes ../rm

begin 'a project as wide as / or HOME'
: >a && mkdir -p .local/bin && cp "$SCRATCH/1/work/rm" .local/bin
times_count no --root / "$(command -pv ls)" a
times_count yes .local/bin/rm
home=$HOME HOME=$PWD
times_count no .local/bin/rm
HOME=$home

finish
