#!/bin/sh
# The table of standard inputs.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

begin 'a pipe that is read'
for word in a b a b; do
	is "$(echo $word | rc counted cat)" $word "gives $word"
done
ran 2

begin '/dev/null, then a pipe'
rc counted cat </dev/null
is "$(echo b | rc counted cat)" b 'the pipe is not taken for empty'
is "$(rc counted cat <&-)" '' 'closed is as /dev/null'
ran 2

begin 'an empty pipe, then a full one'
is "$(sleep 0.1 | rc counted cat)" '' 'empty'
is "$(sleep 0.1 | rc counted cat)" '' 'empty again'
ran 1
is "$(echo b | rc counted cat)" b 'reading nothing is not ignoring'

begin 'a while-read loop'
for _ in 1 2 3; do
	is "$(seq 3 | while read -r x; do rc counted echo "n$x"; done | tr -d '\n')" n1n2n3 'sees every line'
done
ran 3
seq 3 >list
for _ in 1 2; do
	is "$(while read -r x; do rc counted echo "f$x"; done <list | tr -d '\n')" f1f2f3 'from a file too'
done
ran 6

begin 'a pipe that never closes'
mkfifo idle
exec 4<>idle
for _ in 1 2; do
	try rc counted echo hi <idle
	gave 0 hi
done
echo kept >&4
try rc counted echo hi <idle
ran 1
echo later >&4
read -r line <&4
is "$line" kept 'is not consumed'
exec 4>&-

begin 'a command that reads late'
for word in a b a; do
	is "$(echo $word | rc counted sh -c 'sleep 0.2; cat')" $word 'is keyed on its input'
done
ran 2

begin 'a slow writer'
for _ in 1 2; do
	is "$({ echo a; sleep 0.5; echo b; } | rc counted cat | tr -d '\n')" ab 'is waited for'
done
ran 1

begin 'a writer that edits an argument'
echo old >f
echo go | rc sh -c 'read -r _; cat f' f >/dev/null
is "$({ sleep 0.2; echo new >f; echo go; } | rc sh -c 'read -r _; cat f' f)" new 'is seen'

begin 'a file and a pipe'
seq 500000 >f
rc counted cksum <f >want
is "$(seq 500000 | rc counted cksum)" "$(cat want)" 'share an entry'
is "$(rc -i f counted cksum)" "$(cat want)" 'as -i does'
cp f renamed
is "$(rc -i renamed counted cksum)" "$(cat want)" 'under any name'
ran 1
is "$(seq 500001 | rc counted cksum)" "$(seq 500001 | cksum)" 'what was spooled reaches a miss whole'
is "$(seq 2000000 | rc counted cksum)" "$(seq 2000000 | cksum)" 'as does what outgrew the spool'
is "$(seq 2000000 | rc counted cksum)" "$(seq 2000000 | cksum)" 'and that hits'
ran 3

begin 'the offset of a file'
seq 4 >f
for _ in 1 2; do
	is "$({ read -r _; rc counted head -1; echo -; cat; } <f | tr -d '\n')" 2-34 'stands where the run left it'
done
ran 1
is "$(rc counted head -1 <f)" 1 'is where the key starts'

begin 'a command that stops reading'
for _ in 1 2; do
	is "$(seq 3 | rc counted head -1)" 1 'of a short pipe'
done
ran 1
is "$(seq 3 | { rc sh -c 'read -r x; echo got'; cat; } | tr -d '\n')" got23 'leaves the rest'

begin 'an endless pipe'
echo y | rc counted head -1 >/dev/null
is "$(yes | rc -v counted head -1 2>"$ERR")" y 'streams, though the command is known to read'
said 'not stored: its input was not read to the end'
echo a | rc cat >/dev/null
{ echo live; await test -e seen; } | rc cat >log &
ok 'so does one that stalls' await test -s log
: >seen
wait

begin 'a pipe over the entry limit'
for _ in 1 2; do
	is "$(seq 500000 | GTS_CACHE_MAX_ENTRY=1M rc --stdin counted tail -1)" 500000 'streams through'
done
ran 2

begin 'a socket'
through_socket() {
	perl -MSocket -e 'socketpair A, B, AF_UNIX, SOCK_STREAM, 0; syswrite A, shift; shutdown A, 1;
		open STDIN, "<&B"; exec @ARGV' "$@"
}
for word in a b a; do
	is "$(through_socket $word run-cached counted cat)" $word 'is keyed'
done
ran 2

begin '-n and --stdin'
is "$(echo a | { rc -n cat; echo -; cat; } | tr -d '\n')" -a '-n leaves the pipe'
for word in a b a; do
	echo $word | rc --stdin counted true
done
ran 2 '--stdin keys on what nobody reads'


begin 'process substitution'
for word in a b; do
	is "$(bash -c "run-cached cat <(echo $word)")" $word 'runs uncached'
	is "$(bash -c "run-cached -i <(echo $word) cat")" $word 'is read by -i'
	is "$(echo $word | rc cat /dev/stdin)" $word '/dev/stdin is the input'
done

begin 'one command twice in a pipeline'
is "$(seq 300000 | rc cat | rc cat | tail -1)" 300000 'does not deadlock'

begin 'an input that cannot be opened'
try rc -i nowhere counted cat
gave 125 ''
said 'nowhere: No such file'
ran 0

begin 'no input and an empty one'
kind='test -p /dev/stdin && echo pipe || echo none'
rc -c "$kind" >/dev/null
is "$(sleep 0.1 | rc --stdin -c "$kind")" pipe 'are different facts'

begin 'commands that each take a line'
for _ in 1 2; do
	# shellcheck disable=SC2016
	is "$(seq 3 | for _ in 1 2 3; do rc -c 'read -r x; printf "<$x>"'; done)" '<1><2><3>' 'leave the rest, on later runs too'
done

begin 'a writer that waits for an answer'
echo first | rc cat >/dev/null
for round in 1 2; do
	rm -f answer
	# shellcheck disable=SC2094
	{ echo $round; await test -s answer; } | rc cat >answer
done
# The hint is one alternative: 6 bytes of kind, quarter seconds and size. Those that list keys are longer.
ok 'does not make the wait grow' test "$(od -An -j5 -N1 -tu1 "$(find "$GTS_CACHE_DIR/hints" -type f -size -30c)")" -lt 8

begin 'a command that took a line of a file'
seq 3 >f
rc -c 'read -r _' <f
is "$(seq 4 6 | { rc -c 'read -r _'; cat; } | tr -d '\n')" 56 'takes no more of a pipe'

begin '/dev/stdin as an argument'
for _ in 1 2; do echo a | rc counted cat /dev/stdin >/dev/null; done
ran 1 'hits'

begin 'a command that reads part of a long pipe'
for _ in 1 2; do
	is "$(seq 20000 | rc counted head -1)" 1 'is keyed on the rest too'
done
ran 1

begin 'a long pipe on a first run'
seq 500000 | GTS_CACHE_MAX_ENTRY=1M try rc -v tail -1
unkept 'its input is larger than GTS_CACHE_MAX_ENTRY'

begin '--no-cache on a terminal'
is "$(script -qec "run-cached --no-cache sh -c 'test -t 0 && echo kept'" /dev/null | tr -d '\r')" kept 'leaves it to the command'

finish
