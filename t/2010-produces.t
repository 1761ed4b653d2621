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

begin 'what a run merely found in a produced directory'
mkdir -p src/sub && echo 1 >src/a && echo 2 >src/b
publish() { rc -d src -p dist counted sh -c 'mkdir -p dist; cp -R src/* dist; chmod -R a+rX dist'; }
publish && rm src/b && publish && publish
ran 2 'lets it hit while it is there'
rm -r dist && publish
is "$(echo dist/*)" 'dist/a dist/sub' 'is not put into a clean tree'
rmdir src/sub && publish && rm -r dist && publish
is "$(echo dist/*)" dist/a 'nor is an empty directory'
rm -r dist && publish
ran 5 'and the clean result hits'

begin 'a missing parent'
for _ in 1 2; do
	rm -rf a
	rc -p a/b/out counted sh -c 'mkdir -p a/b; echo x >a/b/out'
done
is "$(cat a/b/out)" x 'is made'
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

begin '--only-builds'
rc counted true
try rc -v --only-builds counted true
said 'the entry is not of a build; not stored: it makes no file'
ran 2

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

finish
