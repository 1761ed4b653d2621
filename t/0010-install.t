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

finish
