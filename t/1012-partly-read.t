#!/bin/sh
# Standard input is a file that something else has begun to read.
# shellcheck disable=SC2016 source=t/lib.sh
. "$(dirname "$0")/lib.sh"

# after_one COMMAND...: run it after the first line of f, and then show what it left.
after_one() { { read -r _; "$@"; echo -; cat; } <f | tr -d '\n'; }

begin 'a loop over a list that changes'
each() { while read -r word; do rc counted echo "$word"; done <list | tr -d '\n'; }
printf 'a\nb\nc\n' >list && each >/dev/null
echo d >>list
is "$(each)" abcd 'sees every line'
printf 'd\nc\nnew\na\n' >list
is "$(each)" dcnewa 'in any order'
ran 5 'and runs only the new ones'
ok 'hash-key knows the key' gts-cache-path "$({ read -r _; hash-key counted echo d; } <list)"

begin 'bkt in such a loop'
seq 3 >list
while read -r _; do "$TOP/contrib/bkt" --ttl=1h -- counted echo token; done <list >/dev/null
ran 1

for command in cat 'head -n 2' 'head -c 3' 'dd bs=4 count=1 status=none' 'sed 2q' sort 'perl -e sysread(STDIN,$b,99);print($b)' 'cat /dev/stdin'; do
	begin "$command"
	for lines in 1 5 6 5 1; do
		seq $lines >f
		# shellcheck disable=SC2086
		is "$(after_one rc counted $command)" "$(after_one $command)" "acts as it does bare, on $lines lines"
	done
	ran 3
done

for command in 'wc -c' 'perl -e print-s(STDIN)' 'sh size' 'perl -e sysseek(STDIN,0,0);sysread(STDIN,$b,99);sysseek(STDIN,2,0);print($b)'; do
	begin "$command, which leaves the offset alone"
	echo 'echo $(($(wc -c) * 7))' >size
	for lines in 1 '1 2 3' '1 2 3 4' '9 2 3' '1 2 3'; do
		# shellcheck disable=SC2086
		printf '%s\n' $lines >f
		# shellcheck disable=SC2086
		is "$(after_one rc counted $command)" "$(after_one $command)" "acts as it does bare, on $lines"
	done
	# A newer wc does move the offset to the end, and then the first line is not in the key.
	# shellcheck disable=SC2086
	case $(after_one $command) in *-) ran 3 ;; *) ran 4 ;; esac
done

begin 'mmap'
if have python3; then
	for first in a b; do
		printf '%s\nrest\n' $first >f
		is "$(after_one rc python3 -c 'import mmap; print(chr(mmap.mmap(0, 0, access=mmap.ACCESS_READ)[0]))')" $first-rest 'sees the whole file'
	done
else
	skip 'no python3'
fi

begin 'a file at its start'
for command in 'wc -c' 'perl -e print-s(STDIN)'; do
	for lines in 2 3; do
		seq $lines >f
		# shellcheck disable=SC2086
		is "$(rc $command <f)" $((lines * 2)) "is keyed for $command, which leaves the offset alone"
	done
done


begin 'a long rest'
seq 200000 >f
is "$(after_one rc head -n 150000 | cksum)" "$(after_one head -n 150000 | cksum)" 'is left as it would be bare'

begin 'a result that left a file alone'
seq 3 >f
script='test ! -p /dev/stdin || cat'
{ cat >/dev/null; rc -c "$script"; } <f
is "$(echo piped | rc -c "$script")" piped 'is not used for a pipe'

finish
