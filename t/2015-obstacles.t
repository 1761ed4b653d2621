#!/bin/sh
# A restore harms nothing that is in its way, and a failed one leaves no trace.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

begin 'a link inside an output'
dist() { rc -p dist "$@" counted sh -c 'mkdir -p dist/sub; echo a >dist/a; echo b >dist/sub/b'; }
dist
mkdir src && echo precious >src/b && echo precious >src/a
rm -r dist/sub dist/a && ln -s ../src dist/sub && ln -s ../src/a dist/a
dist --exact
is "$(cat src/a src/b dist/a dist/sub/b | tr '\n' ' ')" 'precious precious a b ' 'is not written through'
rm -r dist && ln -s src dist
dist --exact
is "$(cat src/a src/b dist/a | tr '\n' ' ')" 'precious precious a ' 'nor is one in its place'
ran 1

begin 'a device'
null=$(null_device)
for _ in 1 2; do
	rc -p "$null" counted cp /etc/passwd "$null"
done
ok 'is left alone' test -c "$null"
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

begin 'a restore that runs out of room'
big='seq 100000 >big; echo new >a'
rc -p a -p big sh -c "$big"
echo old >a && echo old >big
try prlimit --fsize=10000 run-cached -p a -p big --read-only sh -c "$big"
is "$(cat a):$(find . -name '.gts*')" "new:" 'falls back to the command, and leaves no temporaries'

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

finish
