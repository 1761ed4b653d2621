#!/bin/sh
# xargs-cached --each.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

begin 'a transform'
# strace needs this, and a traced run rests on it.
export GTS_CACHE_IGNORE_ENV=ASAN_OPTIONS
seq 300 | split -l 1 -a 3 -d - f
printf '%s\n' f* >list
for counts in '0 hit / 300 miss' '300 hit / 0 miss'; do
	try xargs-cached -v --each -P4 counted cat <list
	gave 0 "$(seq 300)"
	said "^cache: $counts$"
done
echo changed >f100
try xargs-cached -v --each -P4 counted cat <list
gave 0 "$(cat f*)"
ran 301
is "$(xargs-cached --each counted cat <list 2>"$ERR" | head -1)" 1 'a reader may leave'
quiet
if have strace; then
	ASAN_OPTIONS=detect_leaks=0 strace -f -o calls -e trace=execve,clone,clone3,fork xargs-cached --each counted cat <list >/dev/null
	is "$(grep -c -e execve -e clone calls)" 1 'hits start no process'
fi

begin 'a slow first file'
touch a b c
printf 'a\nb\nc\n' | try xargs-cached --each -P2 -c 'case {} in a) await test -e ./c.done;; esac; : >{}.done; echo {}; echo {} >&2'
gave 0 "$(printf 'a\nb\nc')"
ok 'keeps errors in order too' cmp "$OUT" "$ERR"

begin '{.} and --produces'
mkdir v1.0 && echo a >v1.0/a.txt && echo b >v1.0/b
for _ in 1 2; do
	rm -f v1.0/*.out
	printf 'v1.0/a.txt\nv1.0/b\n' | xargs-cached --each -p '{.}.out' counted cp {} '{.}.out'
	is "$(cat v1.0/a.out v1.0/b.out | tr -d '\n')" ab 'name the outputs'
done
ran 2

begin '--as-input'
echo same | tee a.js b.js >c.css
printf 'a.js\nb.js\nc.css\n' | try xargs-cached --each --as-input counted tr a-z A-Z
gave 0 "$(printf 'SAME\nSAME\nSAME')"
ran 2 'duplicates hit, but not across extensions'
mv a.js renamed.js
echo renamed.js | xargs-cached --each --as-input counted tr a-z A-Z >/dev/null
ran 2 'as does a renamed file'

begin 'failures'
echo x >good && echo y >bad
for _ in 1 2; do
	printf 'bad\nmissing\ngood\n' | try xargs-cached --each counted grep x
	gave 123 x
	said 'missing: No such file'
done
ran 3 'are not stored, and stop nothing'

begin 'a faulty remote'
seq 5 | xargs touch
seq 5 | try env GTS_CACHE_REMOTE=nonsense xargs-cached --each cat
gave 0 ''
said gts-cache-remote

begin '{cache}'
touch a
for _ in 1 2; do
	# shellcheck disable=SC2016
	echo a | xargs-cached --each counted sh -c 'echo $$ >"$1"' sh '{cache}/log'
done
ran 1 'is not taken for an input'

begin 'streams that go to different places'
touch a b
printf 'a\nb\n' | try xargs-cached --each -P2 -c 'echo out; echo err >&2 #{}'
is "$(cat "$OUT" "$ERR" | tr -d '\n')" outouterrerr 'stay apart'

finish
