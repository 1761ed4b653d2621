#!/bin/sh
# Declared inputs.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

# misses WHAT CHANGE: after a shell command, the key for $declared is another. hits: the same.
key() { eval "hash-key $declared true"; }
compare() {
	before=$(key)
	eval "$3"
	after=$(key)
	ok "$2" test "${#before}${#after}" = 4040 -a "$before" "$1" "$after"
}
misses() { compare != "$1 misses" "$2"; }
hits() { compare '=' "$1 hits" "$2"; }

begin 'a file'
declared='-d f'
misses 'appearing' ': >f'
misses 'an edit' 'echo 1 >f'
misses 'the executable bit' 'chmod +x f'
hits 'touch' 'touch -d yesterday f'
hits 'another mode' 'chmod g+w f'
misses 'going' 'rm f'

begin 'a tree'
mkdir -p src/deep/er other && echo 1 >src/deep/er/a && echo 1 >other/x
declared="-d src --exclude '*.o' --exclude src/gen -p src/out/bin"
misses 'a deep edit' 'echo 2 >src/deep/er/a'
misses 'a rename' 'mv src/deep/er/a src/deep/er/b'
misses 'a hidden file' ': >src/.hidden'
misses 'an empty directory' 'mkdir src/empty'
hits 'an excluded name' ': >src/deep/a.o'
hits 'an excluded directory' 'mkdir src/gen && : >src/gen/a'
misses 'its namesake elsewhere' 'mkdir src/deep/gen'
hits 'an output' 'mkdir src/out && : >src/out/bin'
misses 'a file beside the output' ': >src/out/other'
misses 'a link' 'ln -s ../other src/link'
misses 'an edit behind a link' 'echo 2 >other/x'
misses 'a loop, a dangling link and a FIFO' 'ln -s .. src/deep/up; ln -s self src/self; ln -s no src/no; mkfifo src/fifo'
hits 'a fresh copy' 'cp -R src copy && rm -r src && mv copy src'

begin 'a glob'
mkdir -p src/a/b && : >src/top.c
declared="-d 'src/**/*.c'"
misses 'a match at the top' 'echo 1 >src/top.c'
misses 'a new deep match' ': >src/a/b/deep.c'
hits 'another file or directory' ': >src/a/b/deep.h; mkdir src/new'
declared="-d 'src/*.c'"
hits 'a file too deep for one star' 'echo 1 >src/a/b/deep.c'
: >'x[1]'
declared="-d 'x[1]'"
misses 'a name that only looks like one' "echo 1 >'x[1]'"

begin '--depends-from'
echo 1 >'a b' && echo 1 >c
want=$(hash-key -d 'a b' -d c true)
for list in 'a b\nc\n' '\357\273\277c\r\n\r\na b' 'a b\rc\r' 'c\n \t\na b\n' 'a b\0c\0' '\377\376c\0\r\0\n\0a\0 \0b\0'; do
	# shellcheck disable=SC2059
	printf "$list" >list
	is "$(hash-key --depends-from list true)" "$want" "reads $list"
done
printf 'c\0\n\0' >list
try hash-key --depends-from list true
said 'UTF-16'
echo 'c ' >list
try hash-key --depends-from list true
said "'c ' does not exist, and has a blank"
printf 'caf\351\n' >list
try hash-key --depends-from list true
said 'not plain UTF-8'

begin '--modtime'
echo 1 >huge && touch -d yesterday huge
declared='--modtime huge cat huge'
hits 'content alone' 'cp -p huge old; echo 2 >huge; touch -r old huge'
misses 'a new time' 'touch huge'

begin 'many files, through the memo'
mkdir tree
(cd tree && for d in 1 2 3 4 5 6 7 8 9; do mkdir $d && seq 200 | split -l 1 - $d/; done && : >last)
settle tree/last
rc -d tree counted true
rc -d tree counted true
ran 1
cp -p tree/5/bb old && flip tree/5/bb 0 && touch -r old tree/5/bb
rc -d tree counted true
ran 2 'one changed byte is seen'

begin 'a cache inside the tree'
for _ in 1 2; do
	rc --cache-dir .cache/gts -d . counted true
done
ran 1

begin 'a cache directory that holds the inputs'
mkdir src && echo 1 >src/f
is "$(cd src && rc --cache-dir .. cat f && echo 2 >f && rc --cache-dir .. cat f)" "$(printf '1\n2')" 'hides none of them'

begin 'a tree that changes during the run'
mkdir src
try rc -v -d src sh -c ': >src/new'
unkept 'src/new: changed during the run'

begin 'an input that cannot be read'
echo secret >f && chmod 0 f
try unprivileged run-cached -v -d f true
said 'uncached (f: Permission denied)'
mkdir -p tree/closed && chmod 0 tree/closed
try unprivileged run-cached -v -d tree true
said 'uncached (tree/closed: Permission denied)'

begin '--root'
for checkout in one two; do
	mkdir -p $checkout/sub && echo same >$checkout/in
	(cd $checkout/sub && rc --root .. -d ../in -p "$PWD/out" counted cp "$(dirname "$PWD")/in" "$PWD/out")
done
is "$(cat two/sub/out)" same 'restores into the second checkout'
ran 1
(cd two && rc --root . -d in -p sub/out counted cp in sub/out)
ran 2 'another directory within it misses'

begin '--ignore-names'
echo data >a.txt
rc --ignore-names -d a.txt -p a.out counted dd status=none if=a.txt of=a.out
mv a.txt b.txt && rm a.out
rc --ignore-names -d b.txt -p b.out counted dd status=none if=b.txt of=b.out
is "$(echo ./*):$(cat b.out)" './b.out ./b.txt:data' 'restores under the new name'
ran 1
echo other >c.txt
is "$(rc --ignore-names -d b.txt -d c.txt cat b.txt; rc --ignore-names -d b.txt -d c.txt cat c.txt)" "$(printf 'data\nother')" 'keeps positions apart'

begin 'links'
mkdir src && ln -s one src/dangling && echo 1 >src/a && echo 1 >src/b
declared='-d src'
misses 'a new target' 'ln -sfn two src/dangling'
misses 'a link in place of the same content' 'ln -sf a src/b'

begin 'a directory with brackets in its name'
mkdir -p 'app/[id]' && : >'app/[id]/a.js'
declared="-d 'app/[id]/*.js'"
misses 'an edit below it' "echo 1 >'app/[id]/a.js'"

begin 'a file that is put into the cache directory'
rc --cache-dir work true
for n in 1 2; do
	echo $n >work/data
	is "$(rc --cache-dir work cat work/data; rc --cache-dir work -d . -c 'cat work/data')" "$(printf '%s\n' $n $n)" 'is keyed'
done

begin 'a --modtime path that changes during the run'
mkdir d && touch -d yesterday d
try rc -v --modtime d -c ': >d/new'
unkept 'd: changed during the run'

begin 'the directories above an output'
mkdir src
declared='-d src -p src/a/b/out'
hits 'their making' 'mkdir -p src/a/b && : >src/a/b/out'
misses 'a file in them' ': >src/a/b/other'

begin 'a long tree'
mkdir src && (cd src && seq 1000 1999 | xargs touch)
declared='-d src'
misses 'an edit to its first file' 'echo 1 >src/1000'

begin '--ignore-names and an undeclared argument'
echo 1 >a.txt
is "$(rc --ignore-names -d a.txt echo one; rc --ignore-names -d a.txt echo two)" "$(printf 'one\ntwo')" 'it is still keyed'
cp a.txt a.csv
ok 'as is the extension' test "$(hash-key --ignore-names -d a.txt true)" != "$(hash-key --ignore-names -d a.csv true)"

finish
