#!/bin/sh
# The archive builds, installs, runs without its sources, and uninstalls.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

begin 'make dist'
make -s -C "$TOP" dist BUILD="$PWD" && tar -xzf gts-cache-*.tar.gz && cd gts-cache-*/ || exit
mkdir "$CASE/nothing"
PKG_CONFIG_LIBDIR=$CASE/nothing try make -s
is "$(cat "$CASE/status"):$(grep -c 'libcrypto is missing: install libssl-dev' "$ERR")" 2:1 'names a missing library'
prefix="$CASE/a prefix"
ok 'installs' make -s -j2 install CFLAGS=-O0 ZSTD=no CURL=no PREFIX="$prefix"
cd "$CASE" && mv work sources
try env PATH="$prefix/bin:/usr/bin:/bin" sh -c 'run-cached echo hi && run-cached echo hi && gts-cache stats | grep ^hits'
gave 0 "$(printf 'hi\nhi\nhits\t1')"
ok 'has its manual' test -s "$prefix/share/man/man1/run-cached.1" -a -s "$prefix/share/man/man7/gts-cache.7"
ok 'and its helpers' test -x "$prefix/share/gts-cache/make/cached-sh" -a -s "$prefix/share/gts-cache/make/cached.mk"
is "$(grep -rl /usr/local/share "$prefix/share"):$(grep -c "^include $prefix/share" "$prefix/share/man/man7/gts-cache.7")" :1 \
	'which name the real prefix'
cp "$prefix/share/gts-cache/bkt" .
is "$(PATH=/usr/bin:/bin ./bkt --ttl 1m -- echo hi)" hi 'of which bkt finds its own run-cached'
mkdir 'a home'
HOME="$PWD/a home" make -s -C sources/gts-cache-*/ install CFLAGS=-O0 ZSTD=no CURL=no 'PREFIX=~/.local'
is "$(find . -name '~'):$(ls 'a home/.local/bin/run-cached')" ':a home/.local/bin/run-cached' 'expands a tilde that the shell left'
try "$prefix/bin/run-cached" -z true
said 'lacks libzstd'
try env PATH=/usr/bin:/bin GTS_CACHE_REMOTE=file:///nowhere "$prefix/bin/run-cached" echo alone
gave 0 alone
said 'only with libcurl'
make -s -C sources/gts-cache-*/ uninstall PREFIX="$prefix"
is "$(find "$prefix" ! -type d)" '' 'uninstalls'

sources=$(cd "$CASE"/sources/gts-cache-*/ && pwd)
remake() { make -s -j2 -C "$sources" CFLAGS=-O0 ZSTD=no CURL=no "$@"; }

# loads BINDIR LIBDIR WHAT: the commands in the one preload the library in the other.
loads() {
	if ! can_trace || ! can_preload; then
		skip 'needs tracing and glibc'
		return
	fi
	echo "all: ; @:\$(info \$(file </proc/self/maps))" >Makefile
	is "$("$1/build-cached" make -s | sed -n 's,^[^/]*\(/.*\)/gts-cache/build\.so$,\1,p' | sort -u)" "$2" "$3"
}

for libdir in lib64 lib/x86_64-linux-gnu; do
	begin "LIBDIR=/usr/$libdir, given only to make install"
	ok 'installs' remake install DESTDIR="$PWD/stage" PREFIX=/usr LIBDIR="\$(PREFIX)/$libdir"
	is "$(find stage -name '*.so' -o -name stand-in | sed 's,/[^/]*$,,' | sort -u)" "stage/usr/$libdir/gts-cache" 'is obeyed'
	mv stage/usr moved
	loads moved/bin "$PWD/moved/$libdir" 'is found in a moved prefix'
	loads "$sources/build/bin" "$sources/build/lib" 'leaves the build tree its own libraries'
	mv moved stage/usr
	remake uninstall DESTDIR="$PWD/stage" PREFIX=/usr LIBDIR="/usr/$libdir"
	is "$(find stage ! -type d -o -name gts-cache)" '' 'uninstalls'
done

begin 'a BINDIR that is a link'
mkdir -p prefix elsewhere/deep && ln -s ../elsewhere/deep prefix/bin
ok 'installs' remake install PREFIX="$PWD/prefix"
loads prefix/bin "$PWD/prefix/lib" 'finds LIBDIR'

begin 'odd characters in paths'
odd="a  \$b#c 'd \"e,f) %g \`h\\i"
prefix=$PWD/$odd
ok 'installs' remake install PREFIX="$prefix" LIBDIR="$prefix/$odd"
is "$(ls)" "$odd" 'into that prefix alone'
is "$(PATH=/usr/bin:/bin "$prefix/share/gts-cache/bkt" --ttl 1m -- echo hi)" hi 'bkt finds its run-cached'
ok 'the commands know LIBDIR' grep -qF "../$odd" "$prefix/bin/build-cached"
is "$(PKG_CONFIG_PATH=$prefix/$odd/pkgconfig pkg-config --cflags-only-I gts-cache | xargs printf '%s\n' | head -1)" \
	"-I$prefix/include" 'and so does pkg-config'
remake uninstall PREFIX="$prefix" LIBDIR="$prefix/$odd"
is "$(find . ! -type d)" '' 'uninstalls'
remake install PREFIX="$PWD/x\$\$y"
ok 'a doubled dollar sign is one, as usual in make' test -x "x\$y/bin/run-cached"

finish
