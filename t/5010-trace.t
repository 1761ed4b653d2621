#!/bin/sh
# run-cached --trace.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=t/traced.sh
. "$TOP/t/traced.sh"

for cc in cc clang; do
	begin "$cc"
	have $cc || { skip "no $cc"; continue; }
	mkdir first second
	echo '#include "deep.h"' >second/a.h && echo '#define N 1' >second/deep.h
	printf '#include <a.h>\nint main(void) { return N; }\n' >a.c
	set -- $cc -Ifirst -Isecond -c a.c
	traced miss 'misses' "$@"
	traced hit 'hits with its output there' "$@"
	mv a.o want.o
	traced restore 'restores' "$@"
	ok 'the same bytes' cmp a.o want.o
	echo junk >a.o && touch a.c
	traced restore 'repairs' "$@"
	echo '#define N 2' >second/deep.h
	traced miss 'misses on a nested header' --why "$@"
	ok 'which --why names' grep -q 'why: file .*second/deep.h changed' "$ERR"
	echo '#define N 3' >first/a.h
	traced miss 'misses on a header earlier in the path' "$@"
	traced miss 'links' $cc a.o -o prog
	traced hit 'and that hits' $cc a.o -o prog
	rm prog
	traced restore 'and restores' $cc a.o -o prog
	./prog
	is $? 3 'a program that works'
done

begin 'grep -r'
mkdir -p dir/sub && echo x1 >dir/a
for change in : 'echo x2 >dir/sub/b' 'echo x3 >dir/a' 'rm dir/a'; do
	eval "$change"
	traced miss "misses after $change" grep -r x dir
	traced hit 'then hits' grep -r x dir
	gave 0 "$(grep -r x dir)"
done

begin 'Python'
if [ -x /usr/bin/python3 ]; then
	echo 'import m; print(m.n)' >main.py && echo 'n = 1' >m.py
	traced miss 'misses' /usr/bin/python3 -B main.py
	traced hit 'hits' /usr/bin/python3 -B main.py
	echo 'n = 2' >m.py
	traced miss 'misses on a module' /usr/bin/python3 -B main.py
	gave 0 2
else
	skip 'no python3'
fi

begin 'a file that is read and then written'
for verdict in miss restore; do
	echo a >f
	traced "$verdict" 'is keyed as it was' sed -i 's/$/+/' f
	traced "$verdict" 'and again' sed -i 's/$/+/' f
	is "$(cat f)" a++ 'with the right result'
done

begin 'a file that is looked for and then written'
traced miss 'misses' -c 'test -e f && echo was; echo x >f'
traced miss 'is an input' -c 'test -e f && echo was; echo x >f'
gave 0 was

begin 'temporaries'
# shellcheck disable=SC2016
script='t=$(mktemp) && u=$(mktemp -d ./XXXXXX) && echo x >"$t" && cp "$t" "$u/f" && mv "$u" out && rm "$t"'
traced miss 'miss' -c "$script"
rm -r out
traced restore 'are ignored' -c "$script"
is "$(find . -type f)" ./out/f 'and what became of them is restored'

begin 'removals and renames'
for verdict in miss restore; do
	rm -rf new && mkdir -p d/sub && echo 1 >d/sub/f && echo 2 >old
	traced "$verdict" 'are replayed' -c 'rm -r d; mv old new'
	is "$(echo *):$(cat new)" new:2 'rightly'
done
mkdir -p d/sub && echo 1 >d/sub/f && echo 2 >old && rm new && echo mine >d/sub/more
traced miss 'not when there is more to remove' -c 'rm -r d; mv old new'

begin 'the environment'
traced miss 'misses' sh -c :
export OLDPWD=/x SSH_TTY=/y
traced hit 'less its volatile names' sh -c :
export ANYTHING=1
traced miss 'is in the key' sh -c :

begin 'trimming and adding'
traced miss '--exclude forgives a write' --exclude "$RUNS" -d extra counted true
traced hit 'and hits' --exclude "$RUNS" -d extra counted true
: >extra
traced miss '--depends adds an input' --exclude "$RUNS" -d extra counted true
ran 2
traced miss '--produces reaches outside' -p ../beyond -c 'echo x >../beyond'
rm ../beyond
traced restore 'and restores there' -p ../beyond -c 'echo x >../beyond'

begin '--root'
for dir in one two; do
	mkdir -p $dir/top/sub && echo same >$dir/top/in && echo $dir >$dir/beside
done
cd one/top/sub || exit
traced miss 'misses' --root .. -c 'cat ../in >../out'
traced miss 'misses' --root .. cat ../../beside
cd ../../../two/top/sub || exit
traced restore 'is shared by a second checkout' --root .. -c 'cat ../in >../out'
traced miss 'unless it climbs out' --root .. cat ../../beside
gave 0 two

begin 'pipes and signals'
for word in a b a; do
	is "$(echo $word | rc --trace --exclude "$RUNS" counted cat)" $word 'input is keyed'
done
ran 2
# shellcheck disable=SC2016
run-cached --trace perl -e '$| = 1; $SIG{TERM} = sub { print "got\n" }; print "up\n"; select undef, undef, undef, 0.01 until -e "go"' >log &
await test -s log
kill $!
await grep -q got log
: >go
wait
is "$(tr '\n' ' ' <log)" 'up got ' 'a signal arrives once'

begin 'the mode of a directory'
mkdir d
for mode in 755 777; do
	chmod $mode d
	traced miss 'is an input' chmod 755 d
	is "$(stat -c %a d)" 755 'and an output'
done
unstored 'setgid' mkdir -m 2755 shared

begin 'a hard link that is made later'
echo a >f
traced miss 'misses' -c 'echo b >f'
echo a >f && ln f g
rc --trace -c 'echo b >f'
is "$(cat g)" b 'is written through'

begin 'an output that names its checkout'
for dir in one two; do
	mkdir $dir && echo 'int a;' >$dir/a.c
	(cd $dir && rc --root . --trace cc -MMD -c "$PWD/a.c" && rc --root . --trace ln -s "$PWD/a.c" link)
	is "$(tr -d '\n\\ ' <$dir/a.d):$(readlink $dir/link)" "a.o:$PWD/$dir/a.c:$PWD/$dir/a.c" 'is not shared'
done
cd two && rm a.o && traced restore 'but hits in its own' --root . cc -MMD -c "$PWD/a.c"

begin 'a filter that tests for a terminal'
filter='if [ -t 0 ]; then echo terminal; else cat; fi'
# script(1) sets variables of its own, so both runs go through it.
for feed in '' 'echo data |'; do
	script -qec "$feed env -i PATH='$PATH' GTS_CACHE_DIR='$GTS_CACHE_DIR' run-cached --trace -c '$filter' >out" /dev/null
done
is "$(cat out)" data 'still reads a pipe'
for _ in 1 2; do echo data | try rc -v --trace -c "$filter"; done
said '^run-cached: hit'

begin 'an excluded name above the working directory'
mkdir -p build/sub && cd build/sub || exit
for n in 1 2; do
	echo $n >../in
	is "$(rc --trace --exclude build cat ../in)" $n 'hides nothing'
done
traced hit 'and hits' --exclude build cat ../in

begin 'a flag elsewhere'
script='test -e ../flag && echo busy || { touch ../flag; rm ../flag; }'
rc --trace -c "$script" && : >../flag
is "$(rc --trace -c "$script")" busy 'is an input if it is asked about'
rm ../flag && traced hit 'and hits once it is gone again' -c "$script"

begin 'a declared output that is read'
for text in a b; do
	echo $text >f
	rc --trace -p f sed -i 's/$/+/' f
	is "$(cat f)" $text+ 'is still an input'
done
echo a >f && traced restore 'and hits on what it read before' -p f sed -i 's/$/+/' f
is "$(cat f)" a+ 'with that edit'

begin 'a directory with excluded files'
for _ in 1 2; do
	mkdir -p d/skipped && : >d/f
	try rc --trace --exclude skipped rm -r d
	is "$(cat "$CASE/status"):$(ls)" 0: 'is removed whole'
done
mkdir d && : >d/f && rc --trace --exclude skipped rm -r d
mkdir d && : >d/f && traced restore 'and hits where there are none' --exclude skipped rm -r d

begin 'a link that the run makes and follows'
for n in 1 2; do
	echo $n >f
	is "$(rc --trace -c 'ln -s f link; cat link; rm link')" $n 'leads to an input'
done
traced hit 'and hits' -c 'ln -s f link; cat link; rm link'

begin 'a directory that is written to and then listed'
mkdir d && echo old >d/f
for verdict in miss restore; do
	echo old >d/f && rm -f d/new
	traced "$verdict" 'is keyed as it was' -c 'rm d/f; : >d/new; ls d'
	gave 0 new
done

begin 'a directory that takes the place of a path seen absent'
for verdict in miss restore; do
	rm -rf out && mkdir out
	traced "$verdict" 'is an output' -c 'test -e out/f; mkdir t; echo x >t/f; mv -T t out'
	is "$(cat out/f)" x 'with what it brought'
done

begin 'a file that may not be read'
echo 1 >f && chmod 0 f
for verdict in miss hit; do
	try unprivileged run-cached -v --trace -c 'cat ./f 2>/dev/null || echo denied'
	said "^run-cached: $verdict"
done
chmod 644 f
is "$(unprivileged run-cached --trace -c 'cat ./f 2>/dev/null || echo denied')" 1 'is an input all the same'

begin 'stale outputs'
rc --trace -c 'echo $$ >out' && rm out
try rc -v --trace --stale 1ns -c 'echo $$ >out'
said 'miss .*stale'

begin 'an excluded name in a listing'
mkdir d
traced miss 'misses' --exclude '*.tmp' find d -name '*.c'
: >d/a.tmp
traced hit 'does not count' --exclude '*.tmp' find d -name '*.c'
: >d/a.c
traced miss 'though others do' --exclude '*.tmp' find d -name '*.c'

begin 'a result that is tied to its checkout'
for verdict in miss restore; do
	rm -f out
	traced "$verdict" 'still serves that one' --root . -c 'pwd -P >out'
done

begin '--only-builds and a removal'
: >old
unstored 'it makes no file, or removes one' --only-builds -c 'rm old; : >new'

begin 'a hard link that comes and goes'
echo 1 >f
traced miss 'is no obstacle' -c ': >t; ln t u; rm t u'
: >u
try rc --trace -c ': >t; ln t u; rm t u'
said 'File exists'

begin 'a rename that must not replace'
echo 1 >a && echo 2 >b
rc --trace -c 'mv -n a b; true' 2>/dev/null
rm b
rc --trace -c 'mv -n a b; true'
is "$(echo *):$(cat b)" b:1 'depends on what is in its way'
mv b a && traced restore 'and hits while nothing is' -c 'mv -n a b; true'

finish
