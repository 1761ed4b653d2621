#!/bin/sh
# What the default key covers, and hash-key.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

differs() { ok "$1" test "$2" != "$3" -a -n "$2" -a -n "$3"; }

begin 'the gts vector'
printf '>demo\nACGTTGCAAC\n' | try hash-key --sums --data '[["command","gts-reverse"],["version","0.28.1"],["filetype",0]]'
gave 0 'dd8ffc41c0ab9d7c015a1000715e5f359c9b79f8 17b8cd9b670165524349634307c0d7d1ac1e294a 3fa05835bdddac0b1e143502190867266dfd5161'

begin 'pairs without a command'
try hash-key --explain -k b=1 -k "a=$(printf 'x=\377"\303\251\001')"
gave 0 "$(printf '[["b","1"],["a","x=\\udcff\\"\303\251\\u0001"]]')"
is "$(hash-key -k a=1)" "$(hash-key --data '[["a","1"]]')" 'are the data'

begin 'an entry'
echo hello | rc cat >/dev/null
key=$(echo hello | hash-key cat)
file=$GTS_CACHE_DIR/$key
sum() { sha1sum | cut -c1-40; }
field() { head -c "$1" "$file" | tail -c 20 | od -An -tx1 | tr -d ' \n'; }
is "$(head -c 40 "$file" | sum)" "$key" 'is named by its header'
is "$(field 20)" "$(echo hello | sum)" 'has the input sum'
is "$(field 40)" "$(echo hello | hash-key --explain cat | tr -d '\n' | sum)" 'has the data sum'
is "$(field 60)" "$(tail -c +61 "$file" | sum)" 'has the body sum'

begin 'hash-key'
echo x >f
key=$(hash-key -e HOME -k a=b -d f -p out counted touch out)
ok 'makes nothing' test ! -e "$GTS_CACHE_DIR"
ran 0
rc -e HOME -k a=b -d f -p out counted touch out
is "$(gts-cache-list -q)" "$key" 'prints the key that run-cached uses'
echo unread | rc echo hi >/dev/null
ok 'also for a pipe that is ignored' gts-cache-path "$(echo other | hash-key echo hi)"

begin 'the key'
base=$(hash-key echo a b)
differs 'has the arguments, one by one' "$base" "$(hash-key echo 'a b')"
differs 'has the directory' "$base" "$(cd .. && hash-key echo a b)"
is "$(hash-key --no-cwd echo a b)" "$(cd .. && hash-key --no-cwd echo a b)" 'but not with --no-cwd'
for name in LANG LANGUAGE LC_TIME TZ; do
	differs "has $name" "$base" "$(env $name=xx hash-key echo a b)"
done
is "$(OTHER=1 hash-key echo a b)" "$base" 'has no other variable'
differs 'tells unset from empty' "$(hash-key -e V true)" "$(V='' hash-key -e V true)"
differs 'takes a glob of names' "$(hash-key -e 'V_*' true)" "$(V_X=1 hash-key -e 'V_*' true)"
differs 'has -k' "$(hash-key -k a=1 true)" "$(hash-key -k a=2 true)"
is "$(hash-key -c 'echo a')" "$(hash-key sh -c 'echo a')" '-c is sh -c'
echo 1 >a && echo 2 >b
is "$(hash-key -k x=1 -k y=2 -e A -e B -d a -d b -p o -p q true)" \
	"$(hash-key -p q/ -p ./o -d "$PWD/b" -d .//a -d a -e B -e A -k y=2 -k x=1 true)" 'ignores order and spelling'

begin 'the executable'
printf '#!/bin/sh\necho 1\n' >tool && chmod +x tool
rc ./tool >/dev/null
rc --tool-version 1.0 ./tool >/dev/null
printf '#!/bin/sh\necho 2\n' >tool
is "$(rc ./tool)" 2 'upgraded in place, misses'
is "$(rc --tool-version 1.0 ./tool)" 1 'is not read with --tool-version'

begin 'files that arguments name'
echo 1 >f
rc counted cat f >/dev/null
touch f
cp f copy && mv copy f
is "$(rc counted cat f)" 1 'touched or copied'
ran 1 'still hit'
cp -p f old && echo 2 >f && touch -r old f
is "$(rc counted cat f)" 2 'miss with the same size and mtime'
is "$(rc dd status=none if=f; echo 3 >f; rc dd status=none if=f)" "$(printf '2\n3')" 'are found after ='
is "$(rc --no-arg-files cat f; echo 4 >f; rc --no-arg-files cat f)" "$(printf '3\n3')" 'are left out on request'
for i in 1 2 3 4 5 6 7 8 9; do
	echo $i >f
	rc cat f
done >seen
is "$(tr -d '\n' <seen)" 123456789 'are told apart within a clock tick'

begin 'a file that an argument names is written'
echo x >f
for change in 'made:cp f g' 'changed:sh -c echo>>f f' 'removed:rm g' 'made:mkdir d' \
	'made:ln -s nowhere l' 'changed:ln -sfn d l' 'changed:chmod 700 d'; do
	# shellcheck disable=SC2086
	try rc ${change#*:}
	gave 0 ''
	said ": ${change%%:*} during the run.*--produces"
done
is "$(entries)" 0 'nothing is stored'

begin 'an input that is edited and put back during the run'
echo old >f
rc -d f sh -c ': >up; await test -e ./edited; cat ./f; await test -e ./restored' >log &
await test -e up
echo new >f && : >edited
await test -s log
echo old >f && : >restored
wait
is "$(entries)" 0 'is not stored'
exec 4<f
rc -v sh -c 'echo more >>./f' <&4 2>"$ERR"
unkept 'its input changed'

begin 'the stat memo'
seq 100000 >big
settle big
rc counted cksum big >/dev/null
rc -i big counted cksum >/dev/null
reads() { ASAN_OPTIONS=detect_leaks=0 strace -y -e trace=read,pread64 "$@" 2>&1 | grep -c "$PWD/big"; }
if have strace; then
	is "$(reads run-cached counted cksum big)" 0 'spares reading an argument'
	is "$(reads run-cached -i big counted cksum)" 0 'and an input'
else
	skip 'no strace'
fi
cp -p big old && flip big 5 && touch -r old big
is "$(rc counted cksum big)" "$(cksum big)" 'is not fooled by a restored mtime'
is "$(rc -i big counted cksum)" "$(cksum <big)" 'nor for an input'
differs 'is not used for /proc' "$(rc cat /proc/self/stat)" "$(rc cat /proc/self/stat 2>"$ERR")"
quiet

begin 'a secret'
TOKEN=hunter2-hunter2 rc -e TOKEN true
ok 'is nowhere in the cache' sh -c "! grep -rq hunter2 '$GTS_CACHE_DIR'"
is "$(entries)" 1 'though the run is'

begin 'places that look alike'
mkdir real && ln -s real one && ln -s real two
is "$(cd one && rc -c pwd; cd ../two && rc -c pwd)" "$(printf '%s\n' "$PWD/one" "$PWD/two")" 'two ways into a directory'
for env in a b; do
	mkdir -p $env/bin && : >$env/pyvenv.cfg && ln -s /bin/true $env/bin/python3
done
differs 'two virtual environments' "$(PATH=$PWD/a/bin:$PATH hash-key python3)" "$(PATH=$PWD/b/bin:$PATH hash-key python3)"

begin '--no-arg-files'
echo hello >f && rc --no-arg-files cat f >/dev/null && rm f
try rc cat f
gave 1 ''

begin 'hash-key with an input that no run has had'
echo data >f
piped=$(echo data | hash-key cat)
is "$(hash-key cat <f)" "$piped" 'takes a pipe to be read'
is "$(hash-key --sums -i f | cut -d' ' -f2)" "$(sha1sum <f | cut -c1-40)" 'and sums a file'
echo data | rc cat >/dev/null
is "$(gts-cache-list -q)" "$piped" 'as the run then does'

begin 'a root that is reached through a link'
for checkout in one two; do
	mkdir -p $checkout/real/sub && ln -s real $checkout/link && echo same >$checkout/real/in
	top=$PWD/$checkout/link
	(cd $checkout/real/sub && rc --root "$top" -d "$top/in" counted cat "$top/in" >/dev/null)
done
ran 1 'is shared all the same'

begin '--tty'
base=$(env -u TERM hash-key --tty true)
differs 'is in the key' "$base" "$(env -u TERM hash-key true)"
differs 'with what chooses colours' "$base" "$(env -u TERM NO_COLOR=1 hash-key --tty true)"
is "$(env -u TERM OTHER=1 hash-key --tty true)" "$base" 'and no other variable'

begin 'a link that an argument names'
ln -s one link
is "$(rc readlink link; ln -sfn two link; rc readlink link)" "$(printf 'one\ntwo')" 'is keyed though it dangles'
gts-cache-purge && echo 1 >two && echo 2 >other
try rc -v -d link -c 'ln -sfn other link; cat ./link; ln -sfn two link'
unkept 'link: changed during the run'

begin 'a settled input'
seq 10000 >f && seq 10001 20000 >g && settle g
rc -i f cksum >/dev/null
is "$({ read -r _; rc --read-only cksum; } <f)" "$(tail -n +2 f | cksum)" 'has a memo for its whole alone'
exec 4<g
try rc -v -c 'echo more >>./g' <&4
is "$(grep -c 'its input changed' "$ERR"):$(entries)" 1:1 'is watched during the run'
flip f 5 && settle f
is "$(rc -i f cksum)" "$(cksum <f)" 'has a memo that lapses when it changes'

finish
