#!/bin/sh
# Declared outputs: skip, restore or build.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

listing() { find "$1" -printf '%p %y %m %l\n' -type f -exec cksum {} + | sort; }
build='mkdir -p dist/empty dist/sub; echo a >dist/a; echo b >dist/sub/b; chmod 755 dist/sub/b; ln -sf nowhere dist/link'
dist() { rc -p dist "$@" counted sh -c "$build"; }

begin 'one file'
echo data >in
printf 'out: in\n\t@run-cached -v -p out counted cp in out\n' >Makefile
try make -s
said 'miss.*stored'
for damage in 'rm out' 'echo wrong >out; touch -d 2001-01-01 out'; do
	eval "$damage"
	try make -s
	said '^run-cached: restore'
	is "$(cat out)" data "is repaired after $damage"
	ok 'make is content' make -q
done
inode=$(stat -c %i out)
touch -d 2001-01-01 out
try make -s
said '^run-cached: hit'
is "$(stat -c %i out)" "$inode" 'a skip rewrites nothing'
ok 'make is content' make -q
time=$(stat -c %y out)
rc -p out counted cp in out
is "$(stat -c %y out)" "$time" 'nor touches what is new enough'
ran 1
is "$(gts-cache-list -l | cut -s -f5)" blob 'is a blob'

begin 'a tree'
dist
listing dist >want
rm -r dist
dist
is "$(listing dist)" "$(cat want)" 'comes back with modes, links and empty directories'
chmod 600 dist/a && chmod 700 dist/sub && rm dist/link && mkdir dist/link && rmdir dist/empty && : >dist/empty
dist
is "$(listing dist)" "$(cat want)" 'is repaired in every way'
mkdir dist/mine && : >dist/mine/file
dist
ok 'loses nothing by default' test -e dist/mine/file
dist --exact
is "$(listing dist)" "$(cat want)" 'is trimmed by --exact'
ran 1
is "$(gts-cache-list -l | cut -s -f5)" tree 'is a tree'

begin 'modes'
script='mkdir -p d/ro; echo x >d/ro/f; chmod 4755 d/ro/f; chmod 555 d/ro'
unprivileged run-cached -p d counted sh -c "$script"
chmod u+w d/ro && rm d/ro/f && chmod u-w d/ro
unprivileged run-cached -p d counted sh -c "$script"
is "$(stat -c %a d/ro d/ro/f | tr '\n' ' ')" '555 755 ' 'a read-only directory is filled, and setuid is dropped'
ran 1

begin 'a link inside an output'
dist
mkdir src && echo precious >src/b && echo precious >src/a
rm -r dist/sub dist/a && ln -s ../src dist/sub && ln -s ../src/a dist/a
dist --exact
is "$(cat src/a src/b dist/a dist/sub/b | tr '\n' ' ')" 'precious precious a b ' 'is not written through'
rm -r dist && ln -s src dist
dist --exact
is "$(cat src/a src/b dist/a | tr '\n' ' ')" 'precious precious a ' 'nor is one in its place'
ran 1

begin "the user's own links"
mkdir real && ln -s real above
for _ in 1 2; do
	rm -f real/out
	rc -p above/out counted sh -c 'echo x >above/out'
done
is "$(readlink above):$(cat real/out)" real:x 'one above an output stays'
ln -s real dist
dist
rm real/a
dist
is "$(readlink dist):$(cat real/a)" real:a 'as does one that the command wrote through'
ran 2

begin 'a missing parent'
for _ in 1 2; do
	rm -rf a
	rc -p a/b/out counted sh -c 'mkdir -p a/b; echo x >a/b/out'
done
is "$(cat a/b/out)" x 'is made'
ran 1

begin 'a device'
for _ in 1 2; do
	unprivileged run-cached -p /dev/null counted cp /etc/passwd /dev/null
done
ok '/dev/null is left alone' test -c /dev/null
ran 1

begin 'a FIFO in the way'
rc -p out counted sh -c 'echo x >out'
rm out && mkfifo out
cat out >got &
rc -p out counted sh -c 'echo x >out' 2>/dev/null
wait
is "$(test -p out && cat got)" x 'is written by the command, not replaced'

begin 'a running program'
sleeper=$(command -v sleep)
rc -p prog counted cp /bin/cat prog
rm prog && cp "$sleeper" prog
./prog 100 &
await sh -c "readlink /proc/$!/exe | grep -q prog"
rc -p prog counted cp /bin/cat prog
ok 'is replaced' cmp prog /bin/cat
kill $!
ran 1

begin 'an edit in place'
for _ in 1 2; do
	echo a >f
	rc -d f -p f counted sed -i 's/$/+/' f
	rc -d f -p f counted sed -i 's/$/+/' f
	is "$(cat f)" a++ 'is keyed as it was before'
done
ran 2
echo a >f
rc --restore hardlink -d f -p f counted sed -i 's/$/+/' f
is "$(stat -c %h:%a f)" 1:644 'is never a hard link'
for _ in 1 2; do
	rm -rf d && mkdir -p d/sub && echo 1 >d/old && : >d/sub/x
	rc -d d -p d counted sh -c 'mv d/old d/new; rm -r d/sub'
	is "$(echo d/*)" d/new 'removals are part of it'
done
ran 3

begin 'shared blobs'
rc -p d sh -c 'mkdir d; seq 100 | xargs -I@ cp /etc/passwd d/@'
rc -p again cp /etc/passwd again
is "$(blobs)" 1 'a hundred identical outputs take one'
ok 'named by its SHA-256' test -f "$GTS_CACHE_DIR/objects/$(sha256sum <again | sed 's|..|&/|; s/ .*//')"

begin 'a damaged blob'
two='echo 1 >a; echo 2 >b'
rc -p a -p b counted sh -c "$two"
flip "$(grep -rlx 2 "$GTS_CACHE_DIR/objects")" 0
echo old >a && echo old >b
try rc --probe -v -p a -p b counted sh -c "$two"
said 'miss.*a blob is damaged'
is "$(cat a b | tr -d '\n')" oldold 'is found before any output is touched'
rc -p a -p b counted sh -c "$two"
rm a b
rc -p a -p b counted sh -c "$two"
is "$(cat a b | tr -d '\n')" 12 'and is replaced by the next build'
ran 2

begin 'hard links'
echo 1 >in
copy() { unprivileged env "$@" run-cached -d in -p out counted sh -c 'cat in >out'; }
copy && rm out && copy GTS_CACHE_RESTORE=hardlink
is "$(stat -c %h:%a out)" 2:444 'are read-only'
echo 2 >in && copy && echo 1 >in && copy GTS_CACHE_RESTORE=hardlink
is "$(cat out)" 1 'are parted from the blob before a build'
ran 2
gts-cache-purge && echo 3 >in && copy GTS_CACHE_RESTORE=hardlink
is "$(cat out)" 3 'also after a purge'
rm out && copy GTS_CACHE_RESTORE=auto CI=true
is "$(stat -c %h out)" 1 'auto copies under CI'
rm out && copy GTS_CACHE_RESTORE=auto CI=
is "$(stat -c %h out)" 2 'and links elsewhere'
flip out 0 && rm out && copy
is "$(cat out)" 3 'a write through one is never served'
ran 4

begin 'compression'
if rc -z true 2>/dev/null; then
	for _ in 1 2; do
		rm -f out
		is "$(rc -z -p out counted sh -c 'seq 500000 >out; seq 300000' | cksum)" "$(seq 300000 | cksum)" 'gives back streams'
		is "$(cksum <out)" "$(seq 500000 | cksum)" 'and files'
	done
	is "$(find "$GTS_CACHE_DIR/objects" -name '*.zst' -size -1000k | grep -c '')" 2 'makes them smaller'
	ok 'verifies' gts-cache-verify
	ran 1
	find "$GTS_CACHE_DIR/objects" -name '*.zst' | while read -r blob; do flip "$blob" 9999; done
	is "$(rc -z -p out counted sh -c 'seq 500000 >out; seq 300000' | cksum)" "$(seq 300000 | cksum)" 'damage is a miss'
	ran 2
else
	skip 'no libzstd'
fi

begin 'a restore that runs out of room'
big='seq 100000 >big; echo new >a'
rc -p a -p big sh -c "$big"
echo old >a && echo old >big
try prlimit --fsize=10000 run-cached -p a -p big --read-only sh -c "$big"
is "$(cat a):$(find . -name '.gts*')" "new:" 'falls back to the command, and leaves no temporaries'

begin 'bad declarations'
try rc -p never sh -c 'echo ran'
gave 0 ran
said 'never: declared as an output, but not made'
is "$(entries)" 0 'nothing is stored'
ln -s . here
for path in . .. "$PWD" / sub/.. here/; do
	try rc -p "$path" counted true
	gave 125 ''
	said '--produces: .*working directory'
done
ran 0

begin 'an entry that points outside'
# forge NEW: rename the item "zzzzzzzz" in the entry, and make its sums right again.
forge() {
	cp "$CASE/sound" "$entry"
	NEW=$1 perl -MDigest::SHA=sha1 -0777 -i -pe 's/zzzzzzzz\0/$ENV{NEW}\0/; substr($_, 40, 20) = sha1(substr $_, 60)' "$entry"
}
mkdir outside
script='test ! -e ./built || exit 9; mkdir d; ln -s ../outside d/l; echo x >d/zzzz""zzzz'
rc -p d sh -c "$script"
: >built
entry=$(gts-cache-list -q | gts-cache-path -)
cp "$entry" "$CASE/sound"
forge yyyyyyyy && rm -r d && rc -p d sh -c "$script"
ok 'a harmless forgery is restored' test -e d/yyyyyyyy
for path in ../xxxxx /xxxxxxx l/xxxxxx no/xxxxx; do
	forge $path && rm -rf d
	try rc -p d sh -c "$script"
	gave 9 ''
	is "$(find . /xxxxxxx -name 'xx*' -o -name d 2>/dev/null)" '' "$path is refused before anything is written"
done

begin 'a file in an output that the command does not write'
mkdir b
for n in 1 2; do
	echo $n >b/in
	rc -p b sort -o b/out b/in
	is "$(cat b/in b/out | tr -d '\n')" $n$n 'is never put back over an edit'
done

begin 'a private umask'
rc -p out sh -c ': >out' && rm out
(umask 077 && rc -p out sh -c ': >out')
is "$(stat -c %a out)" 600 'is obeyed'

begin 'equal outputs and hard links'
for _ in 1 2; do
	rm -f a b
	rc --restore hardlink -p a touch a && rc --restore hardlink -p b touch b
done
ok 'never share an inode, and so a time' test "$(stat -c %i a)" != "$(stat -c %i b)"

begin 'a stale edit in place'
for _ in 1 2; do
	echo a >f
	try rc -v --stale 1ns -d f -p f -c 'echo x >>f'
done
said 'miss .*stale'

begin '--exact and a directory in place of a file'
echo x >a && rc --exact -p out cp a out
rm out && mkdir out && echo mine >out/notes
rc --exact -p out cp a out
is "$(cat out/notes)" mine 'loses nothing'

begin 'a restore that fails'
script='mkdir d && cd d && seq 30 | xargs touch'
rc -p d -c "$script" && rm -r d
try prlimit --nofile=40 run-cached -p d -c "$script"
is "$(cat "$CASE/status"):$(find d -type f | grep -c '')" 0:30 'leaves nothing in the way of the command'

begin 'more files than one batch'
# shellcheck disable=SC2016
script='mkdir d && cd d && for n in $(seq 60); do echo $n >$n; done'
rc -p d counted sh -c "$script" && listing d >want && rm -r d
rc -p d counted sh -c "$script"
is "$(listing d)" "$(cat want)" 'all come back'
ran 1

begin 'an output that the command dates in the past'
echo 1 >in
rc -d in -p out touch -d 2001-01-01 out
is "$(find out -newer in -o -newermt "$(stat -c %y in)" -prune; find in -newer out)" out 'ends no older than its input'

begin 'a hard link that is right'
for _ in 1 2 3; do
	try rc -v --restore hardlink -p out -c 'echo x >out'
	grep -q miss "$ERR" && rm out
done
said '^run-cached: hit'

begin '--exact and a read-only directory'
script='mkdir -p d && : >d/f'
unprivileged run-cached -p d counted sh -c "$script"
mkdir -p d/extra/deep && : >d/extra/deep/f && chmod 555 d/extra/deep d/extra
unprivileged run-cached --exact -p d counted sh -c "$script"
is "$(ls d)" f 'it goes too'
ran 1

begin 'an edit in place that can only half be restored'
# shellcheck disable=SC2016
script='for f in d/a d/sub/b; do echo x >>$f; done'
fresh() { chmod -R u+w . && rm -rf d && mkdir -p d/sub && : >d/a && : >d/sub/b; }
fresh && unprivileged run-cached -d d/a -d d/sub/b -p d/a -p d/sub/b counted sh -c "$script"
fresh && chmod a-w d/sub
try unprivileged run-cached -d d/a -d d/sub/b -p d/a -p d/sub/b counted sh -c "$script"
is "$(cat "$CASE/status" d/a d/sub/b | tr -d '\n')" 0xx 'is not applied twice'

begin '--only-builds'
rc counted true
try rc -v --only-builds counted true
said 'the entry is not of a build; not stored: it makes no file'
ran 2

begin 'a directory in the way'
script='test ! -e ./built || exit 9; mkdir d; echo x >d/f; ln -s f d/l'
rc -p d -c "$script" && : >built
for name in f l; do
	rm d/$name && mkdir d/$name && echo mine >d/$name/notes
	try rc -v -p d -c "$script"
	said "miss .*d/$name: a directory is in the way"
	is "$(cat d/$name/notes)" mine 'is left to the command'
	rc --exact -p d -c "$script"
	is "$(cat d/$name)" x 'unless --exact is given'
done

begin 'a restore that fails beside files that are there'
script='test ! -e ./built || exit 9; echo new >a; seq 100000 >big'
rc -p a -p big -c "$script" && : >built && echo mine >a && rm big
try prlimit --fsize=10000 run-cached --read-only -p a -p big -c "$script"
is "$(cat "$CASE/status" a | tr -d '\n'):$(ls)" "9mine:$(printf 'a\nbuilt')" 'leaves them as they were'

begin 'a FIFO among the outputs'
try rc -v -p d -c 'mkdir d; mkfifo d/p'
unkept 'd/p: an output that is no file'

begin 'a prerequisite that only make knows'
printf 'out: other\n\t@run-cached -p out counted sh -c "echo x >out"\n' >Makefile
: >other && make -s && touch other && make -s
ok 'leaves make content after a hit' make -q
ran 1

begin 'a hard link that is left from another mode'
echo 1 >in
copy && rm out && copy GTS_CACHE_RESTORE=hardlink && copy
is "$(stat -c %h:%a out)" 1:644 'becomes a copy'

begin 'a stream that is redirected to an output'
for _ in 1 2; do
	# shellcheck disable=SC2094
	{ rc -p out counted echo body; echo end; } >out
	is "$(tr '\n' ' ' <out)" 'body end ' 'is not cut off from the caller'
done
ran 1
for n in 1 2; do
	# shellcheck disable=SC2094
	echo "head$n" >log && rc -p log echo body >>log
	is "$(tr '\n' ' ' <log)" "head$n body " 'nor is what the caller wrote before'
done

finish
