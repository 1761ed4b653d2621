#!/bin/sh
# What is replayed into a descriptor that others use too, and what -o does to the file it replaces.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

begin 'parallel hits into one file'
all() { seq 8 | xargs -P8 -I@ "$@" seq @ 600000 >all; wc -c <all; }
want=$(all env)
for round in 1 2 3 4 5; do
	is "$(all run-cached counted)" "$want" "lose nothing in round $round"
done
ran 8

begin 'held output of parallel callers'
seq 600000 >a && seq 2 600001 >b
for round in 1 2 3; do
	{
		for _ in 1 2 3 4; do printf 'a\nb\n' | xargs-cached --each -P2 cat & done
		wait
	} >all
	is "$(wc -c <all)" $(($(cat a b | wc -c) * 4)) "loses nothing in round $round"
done

begin 'whole lines into one slow pipe'
for n in 1 2 3 4; do seq -f "$n-%g" 15000 >f$n; done
for run in miss hit; do
	is "$({ for n in 1 2 3 4; do rc grep --line-buffered . f$n & done; wait; } |
		perl -e 'select undef, undef, undef, 0.001 while sysread STDIN, $all, 3000, length $all; print $all' |
		grep -cvE '^[1-4]-[0-9]+$')" 0 "are not torn by a $run"
done

# both: the stream and the file share one blob.
both() { rc --restore hardlink -p out -c 'seq 100000 | tee out'; }
spoil() { chmod u+w out && printf spoiled 1<>out; }

begin 'a blob that is linked to an output'
both >/dev/null && rm out && both >/dev/null
is "$(stat -c %h out)" 2 'is linked'
is "$({ both && spoil && : >spoiled; } | { await test -e spoiled && cksum; })" "$(seq 100000 | cksum)" 'does not change in the pipe'

begin 'a blob that is in a pipe'
both >/dev/null
is "$({ both && rm out && both >/dev/null && spoil && : >spoiled; } | { await test -e spoiled && cksum; })" \
	"$(seq 100000 | cksum)" 'is not linked afterwards'

begin '-o and access lists'
echo old >out && chmod 600 out
if setfacl -m u:12345:rw out 2>/dev/null; then
	want=$(getfacl -cn out)
	for run in miss hit; do
		rc -o out --keep counted echo new
		is "$(cat out):$(getfacl -cn out)" "new:$want" "a $run keeps the list"
	done
	ran 1
	rc -p out -c 'echo made >out' && echo old >out && rc -p out -c 'echo made >out'
	is "$(cat out):$(getfacl -cn out)" "made:$want" 'as does a restore'
	mkdir dir && : >dir/plain && setfacl -d -m u:12345:rw dir && : >dir/bare
	rc -o dir/new echo x && rc -o dir/plain echo x
	is "$(getfacl -cn dir/new)" "$(getfacl -cn dir/bare)" 'a new file gets what the shell would give it'
	is "$(getfacl -cn dir/plain | grep -c 12345)" 0 'and a file with no list gains none'
else
	skip 'needs setfacl'
fi

begin '-o and owners'
: >out
if chown 12345:23456 out 2>/dev/null; then
	rc -o out echo new
	is "$(stat -c %u:%g out)" 12345:23456 'stay'
else
	skip 'needs root'
fi

begin '-o and a power cut'
if strace -o /dev/null true 2>/dev/null; then
	export ASAN_OPTIONS="$ASAN_OPTIONS:detect_leaks=0"
	echo old >out
	strace -o trace -e trace=fsync,renameat,renameat2 run-cached -o out echo new
	is "$(grep '^fsync\|"out"' trace | grep -o '^fsync\|^rename' | tr '\n' ' ')" 'fsync rename ' 'the data are on disk before the name'
	try strace -o trace -e inject=fsync:error=EIO run-cached -o out echo newer
	is "$(cat "$CASE/status" out | tr '\n' ' ')" '125 new ' 'and the old file stays if they cannot be'
else
	skip 'needs strace'
fi

finish
