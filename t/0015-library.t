#!/bin/sh
# The installed library, from C and C++, with pkg-config alone.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

prefix="$SCRATCH/a prefix"
export PKG_CONFIG_PATH="$prefix/lib/pkgconfig"
# compile COMPILER ARG...: pkg-config escapes the blank for a shell to read.
compile() { eval '"$@" -Wall -Wextra -Werror -pedantic' "$(pkg-config --cflags --libs gts-cache)"; }

begin 'installing'
ok 'works' make -s -C "$TOP" -o all install BUILD="$BUILD" PREFIX="$prefix"
ok 'gives the page' test -s "$prefix/share/man/man3/gts-cache.3"
nm -g --defined-only "$prefix/lib/libgts-cache.a" | sed -n 's/.* [A-Z] //p' | sort >names
is "$(grep -v ^gts_ names)" '' 'exports only names that begin with gts_'
is "$(grep -v ^gts_atomic_ names)" "$(sed -n 's/^\.F[no] \(gts_[a-z_]*\) .*/\1/p' "$TOP/man/gts-cache.3" | sort -u)" 'and the page has each'
is "$(nm "$prefix/lib/libgts-cache.a" | grep -E ' [bBdDC] | U (_?exit|abort|v?fork|f?printf|f?puts|perror|stderr)$')" '' \
	'keeps no global state, and never prints, exits or forks'

begin 'the filter'
ok 'builds' compile cc -std=c99 -o "$SCRATCH/filter" "$prefix/share/gts-cache/filter.c"
filter() { printf '%s' "$1" | try "$SCRATCH/filter"; }
filter hello && gave 0 olleh && said working
filter hello && gave 0 olleh && quiet
key=$(printf hello | hash-key -k command=filter -k version=1)
is "$(gts-cache list -l | cut -s -f1,5 | head -1)" "$(printf '%s\tforeign' "$key")" 'is listed, under the key that hash-key gives'
ok 'is verified' gts-cache verify
for offset in 0 25 45 62; do
	flip "$GTS_CACHE_DIR/$key" $offset
	filter hello && gave 0 olleh && said working
done
gts-cache purge "$key"
filter hello && said working
GTS_CACHE_DIR=/dev/null/none filter hello && gave 0 olleh

begin 'C++'
if ! have c++; then
	skip 'no c++'
	finish
	exit
fi
ok 'builds' compile c++ -o "$SCRATCH/user" "$TOP/t/tools/library-user.cc"
user() { prlimit --as=50000000 "$SCRATCH/user" "$@"; }
is "$(user list):$(find "$CASE" -name cache)" : 'looking makes no directory'
seq 100000 | user abandon a
is "$(user list):$(ls -A "$GTS_CACHE_DIR/tmp")" : 'an abandoned entry leaves nothing'
for size in 0 65476 65477 65536 65537 100000000; do
	want=$(seq 20000000 | head -c $size | cksum)
	seq 20000000 | head -c $size | user put a
	is "$(user get "$(hash-key --data a)" | cksum)" "$want" "a body of $size bytes comes back, in little memory"
done
key=$(user list)
flip "$GTS_CACHE_DIR/$key" 100000059
try user peek "$key"
gave 1 '' && said damaged
is "$(user list)" "$key" 'a reader that may not write leaves damage'
try user get "$key"
gave 1 ''
is "$(user list)" '' 'any other discards it'
echo 1 | user put a && echo 2 | user put b && rc true
is "$(user list)" "$(gts-cache list -q)" 'lists what the commands list'
user remove "$(hash-key --data a)"
is "$(entries)" 2 'removes one'
chmod 777 "$GTS_CACHE_DIR" && try user list
said 'writable by everyone'

# GTS_SAMPLES may name a cache directory that the gts genome tool wrote.
begin 'entries of gts'
mkdir "$GTS_CACHE_DIR"
# gts stores its output as a raw deflate stream.
perl -MDigest::SHA=sha1,sha1_hex -MIO::Compress::RawDeflate=rawdeflate -e 'rawdeflate \">demo\nACGT\n", \$body;
	$head = sha1("input") . sha1("data"); open F, ">", "$ENV{GTS_CACHE_DIR}/" . sha1_hex($head); print F $head, sha1($body), $body'
[ -z "${GTS_SAMPLES-}" ] || cp "$GTS_SAMPLES"/* "$GTS_CACHE_DIR"
for file in "$GTS_CACHE_DIR"/*; do
	is "$(user get "${file##*/}" | cksum)" "$(tail -c +61 "$file" | cksum)" 'open, whole'
done

finish
