#!/bin/sh
# A cache that is damaged or unusable costs one warning at most, never the result.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

begin 'a damaged entry'
rc counted echo hello >/dev/null
entry=$(gts-cache-list -q | gts-cache-path -)
flip "$entry" $(($(wc -c <"$entry") - 14))
try rc counted echo hello
gave 0 hello
said 'damaged entry removed'
try rc counted echo hello
quiet
ran 2

begin 'a damaged or missing blob'
rc counted seq 100000 >want
flip "$(find "$GTS_CACHE_DIR/objects" -type f)" 500000
try rc counted seq 100000
ok 'is not replayed' cmp want "$OUT"
find "$GTS_CACHE_DIR/objects" -type f -delete
try rc counted seq 100000
ok 'nor is its absence' cmp want "$OUT"
try rc counted seq 100000
ran 3

begin 'an entry that is no file'
entry=$GTS_CACHE_DIR/$(hash-key echo hi)
mkdir -m 700 "$GTS_CACHE_DIR"
for maker in mkfifo 'ln -s /dev/zero' mkdir; do
	rm -f "$entry"
	$maker "$entry"
	try rc echo hi
	gave 0 hi
done
said 'not stored'

begin 'an entry of a later format'
rc counted echo hi >/dev/null
entry=$(gts-cache-list -q | gts-cache-path -)
perl -MDigest::SHA=sha1 -0777 -i -pe 'substr($_, 68, 1) = "\x63"; substr($_, 40, 20) = sha1(substr $_, 60)' "$entry"
ok 'is not damage' gts-cache-verify
is "$(gts-cache-list -l | cut -s -f5)" unknown 'is listed'
try rc counted echo hi
gave 0 hi
quiet
ran 2

begin 'a new cache'
unset GTS_CACHE_DIR
HOME=$PWD/home rc true
is "$(stat -c %a home/.cache/gts-cache)" 700 'is private'
is "$(head -c 43 home/.cache/gts-cache/CACHEDIR.TAG)" 'Signature: 8a477f597d28d172789f06886806bc55' 'is tagged'
is "$(XDG_CACHE_HOME=/x gts-cache-path)" /x/gts-cache 'follows XDG_CACHE_HOME'
is "$(XDG_CACHE_HOME=/x GTS_CACHE_DIR=/y gts-cache-path)" /y 'or GTS_CACHE_DIR'
is "$(GTS_CACHE_DIR=/y gts-cache-path --cache-dir /z)" /z 'or --cache-dir'

# unusable PATTERN COMMAND...: a run through it has the right result, and one warning.
unusable() {
	pattern=$1
	shift
	echo in | try "$@" run-cached sh -c 'cat; exit 0'
	gave 0 in
	said "$pattern"
}

begin 'an unusable cache'
unusable 'no cache directory' env -u HOME -u GTS_CACHE_DIR
: >file
unusable 'Not a directory' env GTS_CACHE_DIR=file/cache
mkdir -m 777 open
unusable 'writable by everyone' env GTS_CACHE_DIR=open
is "$(ls open)" '' 'is left alone'
GTS_CACHE_SHARED=1 GTS_CACHE_DIR=open rc true
is "$(stat -c %a open/tmp open/????????????????????* | tr '\n' ' ')" '2770 660 ' 'unless it is shared'

begin 'an unusable cache below make'
mkdir tmp && : >file
cat >Makefile <<END
include $TOP/contrib/make/cached.mk
all: 1.out 2.out 3.out 4.out ; \$(MAKE) more
more: 5.out 6.out
%.out: ; \$(cached) cp Makefile \$@
END
warnings() { rm -f ./*.out && TMPDIR=$PWD/tmp GTS_CACHE_DIR=file/cache make -s -j4 "$@" 2>&1 | grep -c 'Not a directory'; }
is "$(warnings):$(echo ./*.out | wc -w)" 1:6 'costs a build and its sub-make one warning'
is "$(warnings)" 1 'and the next build another'
is "$(warnings cached= SHELL="$TOP/contrib/make/cached-sh")" 1 'also with cached-sh'
list=$(echo tmp/*)
echo precious >other
for link in 'ln -s' ln; do
	rm "$list" && $link "$PWD/other" "$list"
	is "$(warnings):$(cat other)" 6:precious "writes through no link from $link"
done

begin 'a read-only cache'
unprivileged run-cached counted echo stored >/dev/null
chmod -R a-w "$GTS_CACHE_DIR"
unusable 'Permission denied' unprivileged
try unprivileged run-cached counted echo stored
gave 0 stored
quiet
ran 1 'still hits'

begin 'a cache that fills'
is "$(prlimit --fsize=100000 run-cached seq 200000 2>"$ERR" | tail -1)" 200000 'loses no output'
said 'File too large; not stored'
is "$(entries):$(ls -A "$GTS_CACHE_DIR/tmp")" 0: 'and keeps no part'
is "$(seq 900000 | prlimit --fsize=100000 run-cached --stdin cksum)" "$(seq 900000 | cksum)" 'loses no input'

begin 'a disk that is full'
mkdir disk
if unshare -rm mount -t tmpfs none disk 2>/dev/null; then
	unshare -rm sh -c 'mount -t tmpfs -o size=64k,mode=700 none disk && head -c 99999 /dev/zero >disk/fill 2>/dev/null
		run-cached --cache-dir disk seq 200000' 2>"$ERR" | tail -1 >last
	is "$(cat last)" 200000 'loses no output'
	said 'No space left'
else
	skip 'cannot mount'
fi

begin 'sudo with HOME kept'
if [ "$(id -u)" = 0 ]; then
	mkdir home && chown 65534 home
	unusable "another user's directory" env -u GTS_CACHE_DIR HOME="$PWD/home"
	mkdir -p home/.cache/gts-cache && chown -R 65534 home
	unusable 'owned by another user' env -u GTS_CACHE_DIR HOME="$PWD/home"
	is "$(find home -user root)" '' 'leaves nothing of root'
else
	skip 'not root'
fi

begin 'a working directory that is gone'
mkdir gone && cd gone && rmdir ../gone
try rc echo hi
gave 0 hi

begin 'too few descriptors'
for limit in 10 12 14 16 18; do
	is "$(prlimit --nofile=$limit run-cached echo $limit 2>/dev/null)" $limit "$limit do not stop the command"
done

finish
