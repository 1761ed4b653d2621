#!/bin/sh
# What a person sees at a terminal, and --audit.
# shellcheck disable=SC2016
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

# seen COLUMNS COMMAND: what a terminal of that width shows.
seen() { TERM=xterm script -qec "stty cols $1; $2" /dev/null | tr -d '\r'; }
widest() { awk '{ gsub(/\033\[[01]m/, "") } length > most { most = length } END { print most }'; }

begin 'tables'
rc echo "$(seq 100 | xargs)" >/dev/null && rc echo "$(seq 100 | xargs)" >/dev/null
rc false
for width in 80 200; do
	is "$(seen $width 'gts-cache list -l' | widest)" $width "fill $width columns"
done
is "$(seen 80 'NO_COLOR=1 gts-cache list' | head -1 | xargs)" 'KEY SIZE USED COMMAND' 'have a header, plain under NO_COLOR'
is "$(seen 80 'gts-cache list' | grep -c '\[1mKEY')" 1 'and else bold'
ok 'with keys that can be used' gts-cache show "$(seen 80 'gts-cache list' | sed -n '2s/ .*//p')"
seen 80 'gts-cache stats' >stats
ok 'stats has the hit rate' grep -q '1 of 3 (33%)' stats
ok 'the limit' grep -q ' of 5.0 GiB' stats
ok 'and the reasons' grep -q '1  status 1' stats
is "$(gts-cache stats | grep -c 'status 1')" 0 'which a pipe does not get as commands'
is "$(seen 80 'gts-cache verify')" 'Checked 1 entry: 0 are damaged' 'verify sums up'
is "$(seen 80 'gts-cache purge -n' | grep -c -e 'echo .1 2 3' -e '^Would delete 1 entry'):$(entries)" 2:1 'a dry run shows commands and a total'
is "$(seen 80 'gts-cache purge' | cut -c1-15)" 'Deleted 1 entry' 'purge sums up'
head -c 1M /dev/zero >big && rc -p one cp big one && rc -p two cp big two
is "$(seen 80 'gts-cache purge' | sed 's/.*, //')" '1.0 MiB in all' 'and counts a shared file once'

begin 'show'
if can_trace; then
	echo 1 >f && rc --trace cp f g
	show() { seen 200 "gts-cache show $* $(gts-cache-list -q)"; }
	is "$(show | grep -c 'path:/usr'):$(show | grep -c -e 'paths of the system' -e 'path:.*/f =' -e '/g (2 B)')" 0:3 "folds the system's paths"
	ok 'unless asked' test "$(show --all | grep -c 'path:/usr')" -gt 0
else
	skip 'cannot trace'
fi

begin 'gts-cache'
is "$(gts-cache help purge)" "$(gts-cache-purge --help)" 'help NAME'
is "$(gts-cache help):$(seen 80 gts-cache)" "$(gts-cache --help):$(gts-cache --help)" 'describes its commands'
for slip in prge:purge lsit:list size:stats 'trim:purge --max-size' clear:purge; do
	try gts-cache "${slip%:*}"
	said "try gts-cache ${slip#*:}"
done

begin 'a caller that waits'
rc -n -c ': >started; until test -e go; do sleep 0.02; done' &
await test -e started
script -qfec "run-cached -n -c ': >started; until test -e go; do sleep 0.02; done'" shown >/dev/null &
ok 'says so' await grep -qs 'waiting for process' shown
: >go
wait

begin '--why'
echo 1 | tee a >b && rc cat a >/dev/null
try rc --why cat b
is "$(grep -c 'is gone' "$ERR"):$(grep -c 'a is no longer an input' "$ERR")" 0:1 'calls no file gone that exists'
seq 150 | xargs -n1 run-cached -n true
echo 2 >a
try rc --why cat a
said 'why: file a changed'
if have strace; then
	echo 3 >a && ASAN_OPTIONS=detect_leaks=0 strace -o calls run-cached --why cat a >/dev/null 2>&1
	ok 'reads few entries of a large cache' test "$(grep -c 'open.*"[0-9a-f]\{40\}"' calls)" -lt 40
else
	skip 'no strace'
fi

begin 'run-cached --audit'
while IFS='|' read -r script difference; do
	printf 'a\n1\n' >f && rm -rf out && mkdir out
	rc -p out -c "$script" >/dev/null 2>&1
	rm -r out && mkdir out
	try rc --audit -p out -c "$script"
	is "$(cat "$CASE/status"):$(entries)" 0:1 "agrees on $script"
	printf 'a\n2\n' >f && rm -r out && mkdir out
	try rc --audit -p out -c "$script"
	is "$(cat "$CASE/status"):$(entries):$(grep -c "audit: $difference" "$ERR")" 125:0:1 "and then finds that $difference"
done <<'END'
cat f|standard output differs at byte 3, line 2
seq 50000 >&2; cat f >&2|standard error differs at byte 288897, line 50002
cat f >out/f|out/f differs at byte 3
: >out/$(tail -1 f)|out/1 was not made
if grep -q 2 f; then : >out/more; fi|out/more was made too
: >out/f; if grep -q 2 f; then chmod +x out/f; fi|out/f has another mode
END
rc -c 'grep -q 2 f' && echo 1 >f
try rc --audit -c 'grep -q 2 f'
gave 1 ''
said 'the status is 1, and was 0'

begin 'xargs-cached --audit'
: >a && echo 1 >f
# shellcheck disable=SC2086
for mode in --no-trace '--each --no-trace'; do
	echo 1 >f && echo a | xargs-cached $mode -c 'cat f; grep -q "[12]" f "$@"' >/dev/null
	echo a | try xargs-cached $mode --audit -c 'cat f; grep -q "[12]" f "$@"'
	gave 0 1
	echo 3 >f && echo a | try xargs-cached $mode --audit -c 'cat f; grep -q "[12]" f "$@"'
	gave 123 3
	said '^xargs-cached: audit: a'
done

begin 'build-cached --audit'
if ! can_preload; then
	echo 'int x;' >x.c && try build-cached make -s x.o
	said 'needs glibc; running uncached'
	ok 'where it cannot work, the build runs as usual' test -e x.o
elif can_trace; then
	echo 'int x;' >x.c && printf 'all: now x.o\nnow:\n\tperl -MTime::HiRes=time -e "print time" >$@\n' >Makefile
	build-cached --trust perl make -s && rm x.o
	try build-cached --audit make -s x.o
	gave 0 ''
	quiet
	rm now x.o
	try build-cached --trust perl --audit make -s
	gave 125 ''
	said 'audit: now differs at byte .*, in: perl'
	ok 'and finishes the build' test -e x.o
else
	skip 'cannot trace'
fi

finish
