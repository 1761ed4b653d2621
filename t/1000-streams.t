#!/bin/sh
# Output, status and order, on a miss and on a hit.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

begin 'a pipeline'
cat "$TOP"/cmd/internal/*/*.c >sources
for _ in 1 2; do
	is "$(cat sources - </dev/null | rc counted gzip -9n | sha1sum)" "$(gzip -9n <sources | sha1sum)" 'same bytes'
done
ran 1

begin 'both streams'
for _ in 1 2; do
	try rc counted sh -c 'echo out; echo err >&2'
	gave 0 out
	said '^err$'
done
ran 1

begin 'order under 2>&1'
for _ in 1 2; do
	is "$(rc counted sh -c 'echo 1; sleep 0.1; echo 2 >&2; sleep 0.1; echo 3' 2>&1 | tr -d '\n')" 123 'kept'
done
ran 1

begin 'large streams that alternate'
script='seq 100000; seq 200000 >&2; printf "a\0b"; seq 5 >&2'
sh -c "$script" >want.out 2>want.err
for _ in 1 2; do
	try rc counted sh -c "$script"
	ok 'stdout is whole' cmp want.out "$OUT"
	ok 'stderr is whole' cmp want.err "$ERR"
done
echo first >log
rc counted sh -c "$script" >>log 2>/dev/null
is "$(tail -n +2 log | cksum)" "$(cksum <want.out)" 'a hit appends'
ran 1
is "$(blobs)" 2 'each is a blob'

begin 'a command that fails halfway'
for _ in 1 2; do
	try rc counted sh -c 'echo half; exit 3'
	gave 3 half
	quiet
done
ran 2

begin '--cache-status'
for _ in 1 2; do
	try rc --cache-status 0,3 counted sh -c 'echo half; exit 3'
	gave 3 half
done
ran 1
try rc --cache-status any counted sh -c 'echo half; exit 3'
ran 1 'any accepts it'
try rc counted sh -c 'echo half; exit 3'
ran 2 'a caller who did not ask is given no stored failure'

begin 'a prompt with no newline'
rc sh -c 'printf "name? "; await test -e answered' >shown &
ok 'shows while the command waits' await test -s shown
: >answered
wait

begin 'a reader that leaves'
for _ in 1 2; do
	is "$({ rc counted yes; echo $? >status; } 2>"$ERR" | head -1):$(cat status)" y:141 'ends an endless command'
	quiet
	is "$(rc counted seq 1000000 2>"$ERR" | head -1)" 1 'cuts a long one'
	quiet
done
is "$(rc counted seq 1000000 | tail -1)" 1000000 'the cut stream is not replayed'
is "$({ rc counted seq 1000000; echo $? >status; } 2>"$ERR" | head -1):$(cat status)" 1:141 'cuts a hit too'
quiet
ran 5

begin '--finish'
for _ in 1 2; do
	is "$({ rc --finish counted seq 1000000; echo $? >status; } | head -1):$(cat status)" 1:0 'runs on'
done
is "$(rc counted seq 1000000 | tail -1)" 1000000 'stores it all'
ran 1

begin 'a full or closed standard output'
for kind in miss hit; do
	rc counted echo hi >/dev/full 2>"$ERR"
	is $? 125 "fails on a $kind"
	said 'standard output: No space'
	rc counted echo hi >&- 2>"$ERR"
	is $? 125 "closed, fails on a $kind"
	is "$(rc counted echo hi)" hi 'and nothing wrong is stored'
done
is "$(rc sh -c 'echo a >&2; echo b' 2>&-)" b 'a closed stderr stops nothing'

begin 'a standard output that does not block'
for _ in 1 2; do
	is "$(perl -MFcntl -e 'fcntl STDOUT, F_SETFL, O_NONBLOCK; exec @ARGV' run-cached counted seq 900000 |
		{ sleep 0.1; tail -1; })" 900000 'gets everything'
done
ran 1

begin 'a background process that holds stdout'
rc counted sh -c '(await test -e ./go; echo late) & echo early' >log
is "$(cat log)" early 'the wrapper returns with the command'
: >go
ok 'later output arrives' await grep -q late log
is "$(entries)" 0 'nothing is stored'
is "$(rc sh -c 'await test -e ./done >/dev/null & echo early' 2>/dev/null)" early 'holding stderr leaves stdout free'
: >./done

begin 'inherited descriptors'
rc sh -c 'echo three >&3' 3>log
is "$(cat log)" three 'reach the command'
is "$(rc sh -c 'ls /proc/$$/fd')" "$(sh -c 'ls /proc/$$/fd')" 'none of ours do'
is "$(rc env | sort)" "$(env | sort)" 'the environment is untouched'

begin 'the jobserver'
cat >Makefile <<'END'
top: ; +@run-cached $(MAKE) -s sub
sub: a b
a: ; @touch a.up; await test -e b.up
b: ; @touch b.up; await test -e a.up
END
try make -s -j2 top
gave 0 ''
quiet

begin 'finding the command'
mkdir -p one/tool two three
printf 'echo wrong\n' >two/tool
# shellcheck disable=SC2016
printf 'echo "plain $1"\n' >three/tool && chmod +x three/tool
for _ in 1 2; do
	try env PATH="$PWD/one:$PWD/two:$PWD/three:$PATH" run-cached tool script
	gave 0 'plain script'
done
try env PATH="$PWD/one:$PWD/two:$PATH" run-cached tool
gave 126 ''
said 'tool: Permission denied'
try rc no-such-tool
gave 127 ''
said '^run-cached: no-such-tool: No such file'
printf '#!/no/such/interpreter\n' >orphan && chmod +x orphan
try rc ./orphan
gave 127 ''

begin '--tty'
probe='test -t 1 && test -t 2 && printf "tty\n" || echo plain; echo err >&2'
for _ in 1 2; do
	try rc --tty counted sh -c "$probe"
	gave 0 tty
	said '^err$'
done
ran 1
try rc counted sh -c "$probe"
gave 0 plain
is "$(rc --tty seq 100000 | cksum)" "$(seq 100000 | cksum)" 'no byte is changed or lost'
is "$(rc --tty yes 2>&1 | head -1)" y 'a broken pipe ends it'

begin 'an output larger than memory'
limit=67108864 size=100000000
[ -z "${LONG-}" ] || size=5000000000
! sanitized || limit=unlimited
for _ in 1 2; do
	is "$(prlimit --as=$limit run-cached head -c "$size" /dev/zero | wc -c)" "$size" 'passes whole'
	is "$(head -c "$size" /dev/zero | prlimit --as=$limit run-cached wc -c)" "$size" 'as an input does'
done
is "$(GTS_CACHE_MAX_ENTRY=1M rc -v seq 1000000 2>"$ERR" | tail -1)" 1000000 'also over the entry limit'
said 'not stored: larger than GTS_CACHE_MAX_ENTRY'

begin 'a command that outlives its reader'
rc -v -c 'trap "" PIPE; echo one; await test -e ./gone; seq 100000 2>/dev/null; true' 2>"$ERR" | { read -r _; exec <&-; : >gone; }
unkept 'its output was cut short'

begin 'a script whose interpreter is missing'
printf '#!/no/such/interpreter\n' >orphan && chmod +x orphan
try rc --cache-status any ./orphan
said '^run-cached: ./orphan: No such file'
is "$(entries)" 0 'is no result'

begin '--tty and a pager'
git init -q . && git config core.pager false && git -c user.name=test -c user.email=test@localhost commit -q --allow-empty -m subject
is "$(PAGER=false rc --tty git log --format=%s)" subject 'none is started'
is "$(PAGER=mine rc printenv PAGER)" mine 'though it is without'

finish
