#!/bin/sh
# Only an installed program is known, with the arguments that are understood and its own cache.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=t/traced.sh
. "$TOP/t/traced.sh"

unset PYTHONDONTWRITEBYTECODE PYTHONPYCACHEPREFIX
python=$(command -pv python3)

# times_count yes|no COMMAND...: whether a result is lost when only the time of the file a changes.
times_count() {
	wanted=$1
	shift
	rm -rf "$GTS_CACHE_DIR" && touch -d @1000000000 a
	rc --trace "$@" >/dev/null 2>&1
	rc --probe --trace "$@"
	stored=$?
	touch -d @1000000002 a
	if rc --probe --trace "$@"; then got=no; else got=yes; fi
	is "$stored:$got" "0:$wanted" "the time counts for $*: $wanted"
}

# rm(1) is known to ask only whether a file exists. This one looks at more.
begin 'a program that is named like a known one'
echo '#include <sys/stat.h>
int main(void) { struct stat s; return stat("a", &s) || s.st_mtime % 2; }' >rm.c
cc -o rm rm.c && mkdir -p build ../bin node_modules/x env/bin conda/bin conda/conda-meta
: >a && : >build/a && : >env/pyvenv.cfg
for dir in ../bin node_modules/x env/bin conda/bin; do
	cp rm "$dir"
	times_count no "$dir/rm"
done
times_count yes ./rm
times_count yes sh -c 'cp rm node_modules/cat && node_modules/cat && rm node_modules/cat'
times_count no sh -c 'cp rm node_modules/cat && node_modules/x/rm && rm node_modules/cat'
ln -s "$PWD/rm" ../bin/wc
times_count yes ../bin/wc
cd build || exit
times_count no ../rm
echo 'gitdir: elsewhere' >../.git
times_count yes ../rm
rm ../.git && mkdir ../.git && echo 'gitdir: ../.git/modules/build' >.git
times_count yes ../rm

begin 'a project as wide as / or HOME'
: >a && mkdir -p .local/bin && cp "$SCRATCH/1/work/rm" .local/bin
times_count no --root / "$(command -pv ls)" a
times_count yes .local/bin/rm
home=$HOME HOME=$PWD
times_count no .local/bin/rm
HOME=$home

begin 'a script that is named like a tool'
mkdir -p bin lib env/bin && : >env/pyvenv.cfg && : >a
# A tool is known to write its outputs afresh, so that what it saw there does not count.
echo 'import os; os.path.exists("out"); open("out", "w")' | tee bin/tsc env/bin/tsc >lib/tsc.py
for words in 'hit env/bin/tsc' 'miss bin/tsc' 'miss -m tsc'; do
	rm -f out
	# shellcheck disable=SC2086
	set -- env PYTHONPATH=lib "$python" -BS ${words#* }
	traced miss "$*" "$@"
	traced "${words%% *}" 'and with its output there' "$@"
done

begin 'options that use the times of files'
echo a >a && echo b >b && mkdir to
for words in 'diff -p a b' 'diff -bF x a b' 'diff --show-c a b' 'diff a b --unif' 'cp -fp a to && rm to/a' \
	'ls -l a' 'ls --full a' 'find a -printf %t' 'gzip -S.nd -c a' 'gzip -nNc a' 'date -ur a' \
	'tar cf /dev/null a' 'stat -c%Y a' 'install -pm644 a to && rm to/a'; do
	times_count yes sh -c "$words; :"
done
for words in 'diff a b' 'diff -I -u a b' 'diff -xcu --brie a b' 'diff -- a b -u' 'cp -tto a' 'ls -Il a' \
	'find a -name -newer' 'find a -exec echo -size {} +' 'gzip -9nc a' 'gzip --no-n -c a' \
	'install --mo=644 a to'; do
	times_count no sh -c "$words; :"
done
for key in yes:ru yes:rU no:rc no:rcD; do
	echo "${key#*:}" >inner && echo '@inner lib.a a' >outer
	times_count "${key%:*}" sh -c 'ar @outer && rm lib.a'
done

begin 'options that use the clock'
echo a >a
for date in '-1 hour' 'next friday' '10000000 seconds ago' 12:00; do
	unstored 'reads the clock in date' date -d "$date"
	unstored 'reads the clock in touch' touch --da="$date" b
done
unstored 'reads the clock in date' date -d @0 -d now
unstored 'reads the clock in touch' touch -t 01020304 b
unstored 'reads the clock in tar' tar -cf b.tar --mtime '1 day ago' a
unstored 'reads the clock in find' find a -newermt yesterday
for date in @5 2020-02-03 '2020-02-03 04:05 +1 day' 20200203; do
	traced miss "$date is fixed" date -ud "$date"
	traced hit 'and hits' date -ud "$date"
done
traced miss 'so is a date from a file' touch -r a -d '+1 hour' b
traced miss 'and one with a year' touch -t 202001020304 b

begin 'options that draw'
seq 99 >a
unstored 'draws random bytes in sort' sort -uR a
unstored 'draws random bytes in sort' sort --sort random a
unstored 'draws random bytes in shuf' shuf -n1 a
traced miss 'a value is no option' sort -tR a
traced miss 'a file may be the source' shuf -n1 --random-source=a a

begin 'a question about a file system'
mkdir fonts other
unstored 'free space' "$python" -BS -c 'import os; os.statvfs("./other")'
traced miss 'is only for its type where fonts are' "$python" -BS -c 'import os; os.statvfs("./fonts")'
traced hit 'and then hits' "$python" -BS -c 'import os; os.statvfs("./fonts")'

begin 'a key of sort'
seq 9 >a
unstored 'random' sort -k1,1R a
traced miss 'that is not random is stored' sort -k1,1r a
traced hit 'and hits' sort -k1,1r a

begin 'a command that sed runs'
echo date >a
unstored 'reads the clock in date' sed e a

begin 'response files'
mkdir sub && echo 'int x;' >sub/x.c && echo @inner >sub/outer
for flag in 0:-O1 1:-mtune=native; do
	echo "${flag#*:}" >sub/inner && rm -rf "$GTS_CACHE_DIR"
	rc --trace sh -c 'cd sub && cc @outer -dumpversion' >/dev/null
	is "$(gts-cache-show "$(gts-cache-list -q)" | grep -c 'fact:processor\>')" "${flag%:*}" "${flag#*:}"
done
echo @self >self
try rc --trace cc @self
is "$(cat "$CASE/status")" 1 'one that names itself fails as it does alone'

begin "a folder that is named like a tool's cache"
echo 'import os, sys; os.makedirs(os.path.dirname(sys.argv[1]), exist_ok=True); open(sys.argv[1], "w")' >put.py
for path in debug/incremental/f .mypy_cache/f __pycache__/f __pycache__/put.x.pyc node_modules/.cache/f; do
	traced miss "$path" "$python" -S put.py "$path"
	rm -r "${path%%/*}"
	traced restore 'is an output' "$python" -S put.py "$path"
	ok 'and is there again' rm "$path"
	rm -r "${path%%/*}"
done
mkdir -p ../tmp/node-compile-cache
for text in 1 2; do
	echo $text >../tmp/node-compile-cache/f
	try env TMPDIR="$CASE/tmp" run-cached --trace sh -c 'cat ../tmp/node*/f'
	gave 0 $text
done

begin "a tool's own cache"
mkdir -p env/bin && : >env/pyvenv.cfg && cp "$SCRATCH"/*/work/put.py env/bin/mypy && : >lib.py
traced miss 'is written' "$python" -S env/bin/mypy .mypy_cache/f
rm -r .mypy_cache
traced hit 'and is no output' "$python" -S env/bin/mypy .mypy_cache/f
traced miss "so is Python's" "$python" -Sc 'import lib'
ok 'which is made' rm -r __pycache__
traced hit 'and not missed' "$python" -Sc 'import lib'

begin 'state that a script keeps in ~/.cache'
mkdir -p "$HOME/.cache" && echo 0 >"$HOME/.cache/n"
# shellcheck disable=SC2016
for n in 1 2 3; do
	try rc --trace perl -e '$_ = "$ENV{HOME}/.cache/n"; open F, $_; $n = <F> + 1; open F, ">$_"; print F $n; print $n'
	gave 0 $n
done

begin "pytest's old folders"
if have pytest-3; then
	export TMPDIR="$CASE/tmp"
	printf 'import os\ndef test_it(tmp_path):\n    assert not os.system(f"echo 1 >{tmp_path}/f")\n' >test_it.py
	for n in 0 1 2 3 4; do (umask 077 && mkdir -p "$TMPDIR/pytest-of-$(id -un)/pytest-$n/old"); done
	export GTS_CACHE_TRUST='*'
	traced miss 'are cleared' pytest-3 -q
	ok 'as without us' test ! -e "$TMPDIR/pytest-of-$(id -un)/pytest-0"
	traced hit 'and are no input' pytest-3 -q
	unset TMPDIR GTS_CACHE_TRUST
else
	skip 'no pytest-3'
fi

# Without the library no read of the clock is seen.
[ -z "${UNAIDED-}" ] || { finish && exit; }

begin "a module of the project that has a tool's name"
echo 'import time; print(time.strftime("%s"))' >black.py
untrusting unstored 'reads the clock' "$python" -BS -m black

begin git
git init -q && git -c user.name=a -c user.email=a@b commit -q --allow-empty -m one
traced miss 'that only looks' git -C . rev-parse HEAD
traced hit 'hits at once' git -C . rev-parse HEAD
untrusting try rc -v --trace git -c user.name=a -c user.email=a@b var GIT_AUTHOR_IDENT
said unconfirmed

begin rsync
if have rsync; then
	: >a
	traced miss 'that says nothing' rsync -a a b
	untrusting try rc -v --trace rsync -av a c
	said unconfirmed
else
	skip 'no rsync'
fi

begin cmake
if have cmake; then
	echo 'string(TIMESTAMP now)' >now.cmake
	traced miss 'as a utility' cmake -E echo a
	traced hit 'hits at once' cmake -E echo a
	untrusting try rc -v --trace cmake -P now.cmake
	said unconfirmed
else
	skip 'no cmake'
fi

finish
