#!/bin/sh
# Deleting: what is named, what is oldest, and never what is not ours.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

# fill NAME: store 100 KB that no other name shares.
fill() { rc counted sh -c "yes $1 | head -c 100000" >/dev/null; }
key_of() { hash-key counted sh -c "yes $1 | head -c 100000"; }
left() { gts-cache-list -l | sed -n 's/.*yes \([a-z0-9]*\).*/\1/p' | sort | tr -d '\n'; }

begin 'selections'
fill a && fill b && fill c && rc true
gts-cache-purge - </dev/null
gts-cache-list --larger-than 1G | gts-cache-purge -
is "$(entries)" 4 'an empty list deletes nothing'
for filter in --unused-for=1d --older-than=1d --larger-than=1G --command=none; do gts-cache-purge $filter; done
is "$(entries)" 4 'nor does a filter that nothing passes'
try gts-cache-purge --dry-run
is "$(entries):$(blobs):$(grep -c '' "$OUT")" 4:3:7 '--dry-run only prints'
is "$(gts-cache-path - <"$OUT" | grep -c '')" 4 'a listing that pipes in'
key_of a | gts-cache-purge -
is "$(left):$(blobs)" bc:2 'a key takes its blob along'
gts-cache-purge --command '*yes b*'
is "$(left):$(entries)" c:2 'a filter takes what matches'
printf '%s\nnonsense\n' "$(key_of c)" | try gts-cache-purge -
gave 2 ''
is "$(left)" c 'a bad list deletes nothing'
try gts-cache-purge
gave 0 ''
is "$(entries):$(blobs)" 0:0 'no selection takes everything'

begin 'a listing with no - to read it'
fill a && fill b && gts-cache-list >listing
for source in 'gts-cache list --command none -q' 'gts-cache list -l' 'gts-cache list --json | grep .' 'gts-cache verify' 'cat listing'; do
	sh -c "$source" | try gts-cache purge
	is "$(cat "$CASE/status"):$(entries)" 2:2 "is refused from $source"
	said 'add -'
done
try gts-cache-purge --larger-than 1 <listing
gave 2 ''
mkfifo idle && gts-cache-purge 0<>idle
is "$(entries)" 0 'an idle pipe is none'
fill a && : | gts-cache-purge
is "$(entries)" 0 'nor is a closed one'
fill a
is "$(echo 'echo more' | { gts-cache-purge && cat; }):$(entries)" 'echo more:0' 'nor is other input, which stays'

begin 'GTS_CACHE_MAX_SIZE=0'
fill a && GTS_CACHE_MAX_SIZE=0 fill b
is "$(left)" ab 'is no limit'

begin 'a result that barely fits'
for size in 10 300 500 700 900 100000 101000 105000; do
	for script in 'echo "o: /etc/passwd" >d' 'echo "o: /etc/passwd" >d; yes | head -c 100000'; do
		rm -rf "$GTS_CACHE_DIR"
		GTS_CACHE_MAX_SIZE=$size try run-cached -v --depfile d -c "$script"
		rc --probe --depfile d -c "$script"
		is $((1 - $?)) "$(grep -c '(stored)' "$ERR")" "is called stored only if it was, within $size"
	done
done
said '(stored)'

begin 'a shared blob'
rc seq 100000 >/dev/null && rc -k twin=1 seq 100000 >/dev/null
gts-cache-purge "$(hash-key seq 100000)"
is "$(blobs)" 1 'stays while it is named'
rm "$GTS_CACHE_DIR/$(gts-cache-list -q)" && fill a
gts-cache-purge --unreferenced
is "$(blobs):$(left)" 1:a 'and goes with --unreferenced when it is not'

begin '--max-size'
for name in a b c a; do fill $name && sleep 0.02; done
gts-cache-purge --max-size 250k
is "$(left)" ac 'evicts the least recently used'

begin 'the cap'
export GTS_CACHE_MAX_SIZE=500k
for i in 1 2 3 4 5 6 7 8 9; do fill $i && fill 1 && sleep 0.02; done
ok 'is kept' test "$(find "$GTS_CACHE_DIR" -type f -exec cat {} + | wc -c)" -le 512000
is "$(left | sed 's/^\(.\).*\(.\)$/\1\2/')" 19 'with what is in use'
ran 9
ok 'and leaves no damage' gts-cache-verify
unset GTS_CACHE_MAX_SIZE

begin 'a cache in HOME'
hex=0123456789012345678901234567890123456789
mkdir -p tmp objects/ab locks hints memo tools/mine "$hex" ../elsewhere/$hex
for file in notes tmp/draft objects/ab/cd "objects/ab/$hex$(echo $hex | cut -c1-22).txt" "tools/$(echo $hex | tr 0 1)" locks/door hints/x tools/mine/saw "$hex/file" "../elsewhere/$hex/file" \
	"../elsewhere/$hex$(echo $hex | cut -c1-22)"; do echo keep >"$file"; done
ln -s ../../elsewhere objects/cd && ln -s "../../elsewhere/$hex" "tools/$hex"
before=$(find . ../elsewhere ! -type d | sort)
GTS_CACHE_DIR=$PWD rc seq 100000 >/dev/null
GTS_CACHE_DIR=$PWD gts-cache-purge
is "$(find . ../elsewhere ! -type d ! -path './stats/*' | sort)" "$before" 'loses nothing, and is not tagged for backups to skip'

begin 'temporaries'
rc true
dead=$GTS_CACHE_DIR/tmp/.gts-tmp-0000000000000001 live=$GTS_CACHE_DIR/tmp/.gts-tmp-0000000000000002
touch -d tomorrow "$dead" && touch -d 2001-01-01 "$live"
flock "$live" run-cached echo >/dev/null
ok "a dead writer's go, and a live one's stay, whatever their dates" test ! -e "$dead" -a -e "$live"

begin 'a purge during a run'
rc sh -c 'seq 100000; await test -e ./go; echo end' >log &
await grep -q 100000 log
gts-cache-purge
: >go
wait
is "$(rc --probe sh -c 'seq 100000; await test -e ./go; echo end'; echo $?)" 0 'spares what is being written'

begin 'purging and evicting during parallel builds'
cat >Makefile <<'END'
all: $(addsuffix .out,$(shell seq 20))
%.out: ; @run-cached -p $@ -c 'seq $*0000 >$@'
END
(until [ -e stop ]; do gts-cache-purge --max-size 1M || echo failed; gts-cache-purge || echo failed; done) >purges 2>&1 &
for mode in copy hardlink copy hardlink; do
	rm -f ./*.out
	GTS_CACHE_RESTORE=$mode GTS_CACHE_MAX_SIZE=3M try make -j4
	gave 0 ''
	quiet
	is "$(cat ./*.out | wc -l)" 2100000 'gives every file whole'
done
: >stop
wait
is "$(cat purges)" '' 'and no purge fails'

finish
