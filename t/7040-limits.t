#!/bin/sh
# What is over a stated limit is refused at once, in little memory. The large files are sparse.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

cap=50000000
! sanitized || cap=unlimited
capped() { prlimit --as=$cap --cpu=10 "$@"; }

begin 'an entry'
rc counted echo hi >/dev/null
entry=$(gts-cache-list -q | gts-cache-path -)
# claim BYTES: make the entry that long, and have its body say so.
claim() {
	perl -e 'open F, "+<", shift; seek F, 72, 0; print F pack "Q<", $ARGV[0] - 60' "$entry" "$1"
	truncate -s "$1" "$entry"
}
claim 1000000000000
try capped run-cached counted echo hi
gave 0 hi
said 'damaged entry removed'
if ! sanitized; then
	claim 500000000
	try capped run-cached -v counted echo hi
	gave 0 hi
	said 'miss .*the entry cannot be read: Cannot allocate memory'
fi

begin 'notes'
seq 20000 >big && settle big
for _ in 1 2; do
	is "$(echo in | capped run-cached -d big cat 2>"$ERR")" in 'are passed over'
	quiet
	truncate -s 1T "$GTS_CACHE_DIR"/memo/* "$GTS_CACHE_DIR"/hints/* "$GTS_CACHE_DIR"/stats/*
done

begin 'a depfile'
try capped run-cached --depfile d truncate -s 65M d
gave 0 ''
said 'depfile d: is larger than 64 MiB; not stored'

begin 'a list'
truncate -s 1025M list
try capped xargs-cached true <list
gave 1 ''
said 'standard input: is larger than 1 GiB'
if ! sanitized; then
	yes a | head -c 20000000 | try capped xargs-cached true
	gave 1 ''
	said 'memory'
fi

begin 'a record on a remote'
if [ -x "$BUILD/bin/gts-cache-remote" ]; then
	export GTS_CACHE_REMOTE="file://$PWD/remote"
	GTS_CACHE_REMOTE_MODE='write' rc true && rm -r "$GTS_CACHE_DIR"
	truncate -s 1T remote/ac/*
	[ $cap = unlimited ] || cap=200000000 # libcurl's libraries take much of it
	try capped run-cached true
	gave 0 ''
	said 'damaged on the remote'
	unset GTS_CACHE_REMOTE
else
	skip 'no libcurl'
fi

begin 'a tree deeper than a path can be long'
deepen='mkdir "d"; chdir "d"; mkdir "x" x 200 and chdir "x" x 200 for 1 .. 30'
try rc -p d perl -e "$deepen"
gave 0 ''
said 'File name too long; not stored'
try rc -v -d d true
gave 0 ''
said 'uncached .*File name too long'

finish
