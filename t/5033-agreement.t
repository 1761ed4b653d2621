#!/bin/sh
# A run that is in doubt hits once a second run has agreed with it, and never if one differs.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=t/traced.sh
. "$TOP/t/traced.sh"

needs cc cc --version
unset GTS_CACHE_TRUST

# It draws, and shows the bytes where its argument says.
cat >"$SCRATCH/draw.c" <<'END'
#include <stdio.h>
int main(int argc, char **argv)
{
	unsigned long long bytes = 0;
	FILE *to = argv[1][0] == 'o' ? stdout : argv[1][0] == 'e' ? stderr : fopen("key", "w");

	if (!fread(&bytes, sizeof bytes, 1, fopen("/dev/urandom", "r")))
		return 1;
	fprintf(to, "%llx\n", bytes);
	return puts("done") < 0 || argc != 2;
}
END
cc -o "$SCRATCH/draw" "$SCRATCH/draw.c"
draw=$SCRATCH/draw
later() { sleep 1.05; }
verdict() { rc -v --trace "$@" 2>&1 >/dev/null | sed -n 's/^run-cached: \([a-z]*\) [0-9a-f]* (.*\(saved\|stored\)[^(]*)$/\1/p'; }
on_remote() { grep -rlF "$1" "$CASE/remote" | grep -c ''; }
share() {
	mkdir "$CASE/remote"
	export GTS_CACHE_REMOTE="file://$CASE/remote" GTS_CACHE_REMOTE_MODE=read-write
}

begin 'a draw that is only logged'
unstored 'unconfirmed until a run in a later second agrees, since it draws' "$draw" err
is "$(gts-cache-list -l | head -1 | cut -f5)" sums 'leaves its sums'
later
try rc -v --why --trace "$draw" err
ok '--why says so' grep -q 'why: the entry is unconfirmed' "$ERR"
traced hit 'hits on the third run' "$draw" err
is "$(cat "$OUT")" 'done' 'with its output'
is "$(gts-cache-show "$(gts-cache-list -q)" | sed -n 's/^standing.//p')" confirmed 'is shown as confirmed'
ok 'passes an audit, though its log differs' rc --audit --trace "$draw" err

begin 'a draw that shows'
share
for where in out file; do rc --trace "$draw" $where >>seen && cat key >>seen 2>/dev/null; done
later
for where in out file; do
	unstored 'two runs have differed' "$draw" $where
	unstored 'two runs have differed' "$draw" $where
done
is "$(on_remote "$(head -1 seen)") $(on_remote "$(tail -1 seen)") $(on_remote "$(cat key)")" '0 0 0' 'never reaches the remote'
first=$(rc --trace --ttl 1h "$draw" out)
is "$(rc --trace --ttl 1h "$draw" out)" "$first" 'is kept under --ttl'
gts-cache-list -q | gts-cache-remote push >/dev/null 2>&1
is "$(on_remote "$(echo "$first" | head -1)")" 0 'but even then stays here'
ok 'and serves nobody else' test "$(rc --trace "$draw" out)" != "$first"
unset GTS_CACHE_REMOTE

begin 'two machines'
share
rc --trace "$draw" err >/dev/null 2>&1
later
rc --trace --cache-dir "$CASE/second" "$draw" err >/dev/null 2>&1
is "$(verdict --cache-dir "$CASE/third" "$draw" err)" hit 'confirm a result for a third'
unset GTS_CACHE_REMOTE

begin 'trust'
first=$(rc --trace --trust "$draw" out)
is "$(rc --trace --trust "$draw" out)" "$first" 'takes the first result'
is "$(GTS_CACHE_TRUST='*/draw o*' rc --trace "$draw" out)" "$first" 'as the variable does'
ok 'but not for other commands' test "$(GTS_CACHE_TRUST='*/draw e*' rc --trace "$draw" out)" != "$first"

begin 'the seed of a hash table'
cat >table.c <<'END'
#include <stdio.h>
#include <sys/random.h>
int main(int argc, char **argv)
{
	unsigned long seed[2];

	return getrandom(seed, sizeof seed, 4) < 0 || (argc > 1 && printf("%s%lx\n", argv[1], *seed) < 0);
}
END
cc -o table table.c
unstored 'unconfirmed' ./table shown:
if can_preload && [ -z "${UNAIDED-}" ]; then
	traced miss 'cannot show if there is no output' ./table
	traced hit 'so that hits at once' ./table
fi

begin 'a build'
printf 'key:\n\t%s file\n' "$draw" >Makefile
try build-cached -v make -s
said '0 missed, 1 unconfirmed, 0 cannot'
mv key first && build-cached make -s >/dev/null
ok 'draws anew' test "$(cat key)" != "$(cat first)"
rm key && build-cached --trust draw make -s >/dev/null
mv key first && build-cached --trust draw make -s >/dev/null
ok 'unless its step is trusted' cmp -s key first

finish
