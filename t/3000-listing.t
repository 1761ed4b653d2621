#!/bin/sh
# gts-cache, and its list, path, show, verify and stats.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

# foreign DATA BYTES: write an entry as gts would, with an opaque body of that length.
foreign() {
	mkdir -p "$GTS_CACHE_DIR"
	perl -MDigest::SHA=sha1,sha1_hex -e '$head = sha1("") . sha1(shift); $body = "x" x shift;
		open F, ">", "$ENV{GTS_CACHE_DIR}/" . sha1_hex($head); print F $head, sha1($body), $body' "$@"
}
tab=$(printf '\t')

begin 'no cache'
try gts-cache-list
gave 0 "Total${tab}0 B"
gts-cache-purge && gts-cache-verify && gts-cache-stats >/dev/null
ok 'none is made by looking' test $? = 0 -a ! -e "$GTS_CACHE_DIR"

begin 'entries of gts'
foreign a 27 && foreign b 9463 && foreign c 18000
try gts-cache-list
gave 0 "$({
	echo "$(hash-key --data a)${tab}87 B"
	echo "$(hash-key --data b)${tab}9.3 KiB"
	echo "$(hash-key --data c)${tab}18 KiB"
} | sort)
Total${tab}27 KiB"
is "$(gts-cache-list -l | cut -s -f5 | uniq)" foreign 'are foreign'
ok 'are verified' gts-cache-verify
flip "$GTS_CACHE_DIR/$(hash-key --data b)" 5000
: >"$GTS_CACHE_DIR/stray"
try gts-cache-list -q
is "$(cat "$CASE/status"):$(grep -c '' "$OUT"):$(grep -c -e damaged -e 'stray: not a cache entry' "$ERR")" 1:2:2 'bad files are reported, and the listing goes on'
gts-cache-purge
is "$(ls "$GTS_CACHE_DIR")" stray 'are purged'

begin 'sizes'
rc head -c 1048576 /dev/zero >/dev/null
rc -k twin=1 head -c 1048576 /dev/zero >/dev/null
is "$(gts-cache-list | cut -f2 | tr '\n' ,)" '1.0 MiB,1.0 MiB,1.0 MiB,' 'include blobs, once in the total'

begin 'formats'
rc true "$(printf 'a b\n\033\377')"
is "$(gts-cache-list -l | head -1 | cut -f5,6,8)" "marker${tab}0${tab}true 'a b\\n\\x1b\\xff'" '-l escapes the command'
is "$(gts-cache-list --json | sed 's/.*"type"/"type"/; s/"created".*"status"/"status"/; s/"duration":[0-9.]*,//')" \
	'"type":"marker","status":0,"command":["true","a b\n\u001b\udcff"]}' 'as --json does'

begin 'filters'
rc seq 100000 >/dev/null && rc /bin/echo old >/dev/null && rc true
touch -d '3 days ago' "$(gts-cache-path "$(hash-key /bin/echo old)")"
commands() { gts-cache-list -l "$@" | grep -v ^Total | cut -f8 | sort | tr '\n' ,; }
is "$(commands --larger-than 100k)" 'seq 100000,' '--larger-than'
is "$(commands --older-than '2 days')" '/bin/echo old,' '--older-than'
is "$(commands --unused-for 1d)" '/bin/echo old,' '--unused-for'
is "$(commands --command echo)$(commands --command 'seq 1*')" '/bin/echo old,seq 100000,' '--command'
rc /bin/echo old >/dev/null
is "$(commands --unused-for 1d):$(commands --older-than 1d)" ':/bin/echo old,' 'a hit is a use, and no more'

begin 'keys'
rc true
key=$(hash-key true)
is "$(gts-cache-path "$(echo "$key" | cut -c1-6 | tr a-f A-F)")" "$GTS_CACHE_DIR/$key" 'a prefix in either case will do'
for option in '' -l -q --json; do
	is "$(gts-cache-list $option | gts-cache-path -)" "$GTS_CACHE_DIR/$key" "any listing pipes in ($option)"
done
is "$(printf '\357\273\277%s\r\n\r\n' "$key" | gts-cache-path -)" "$GTS_CACHE_DIR/$key" 'as does one from Windows'
is "$(printf '%s\0' "$key" | gts-cache-path -0 -)" "$GTS_CACHE_DIR/$key" 'or with NULs'
try gts-cache-path "$(hash-key false)"
gave 1 ''
said 'no such entry'
try gts-cache-path ../etc
gave 2 ''
said 'not a key'
for i in $(seq 17); do rc true "$i"; done
try gts-cache-purge "$(gts-cache-list -q | cut -c1 | uniq -d | head -1)" "$key"
gave 2 ''
said ambiguous
is "$(entries)" 18 'which deletes nothing'

begin 'show'
rc -p d sh -c 'mkdir d; echo x >d/f; ln -s f d/l; echo said' >/dev/null
gts-cache-list -q | try gts-cache-show -
for line in "type${tab}tree" "pair${tab}produces:d${tab}output" "stdout${tab}5${tab}\"said\\n\"" \
	"file${tab}d/f${tab}644${tab}2${tab}$(sha256sum <d/f | cut -c1-64)" "link${tab}d/l${tab}f" "directory${tab}d${tab}755"; do
	ok "has $line" grep -qxF "$line" "$OUT"
done

begin 'verify'
rc seq 100000 >/dev/null && rc true
try gts-cache-verify
gave 0 ''
flip "$(find "$GTS_CACHE_DIR/objects" -type f)" 7
try gts-cache-verify
gave 1 "$(hash-key seq 100000)${tab}a blob is damaged"
is "$(entries):$(blobs)" 2:1 'deletes nothing unasked'
ok 'checks only what is named' gts-cache-verify "$(hash-key true)"
gts-cache-verify --delete >/dev/null
is "$(gts-cache-verify; echo $?):$(entries):$(blobs)" 0:1:0 '--delete repairs'

begin 'stats'
for _ in 1 2 3; do rc sleep 0.1 && rc seq 100000 >/dev/null; done
rc false
is "$(gts-cache-stats | head -6 | tr '\n\t' ', ')" 'size 576 KiB,entries 2,objects 1,hits 4,remote 0,misses 3,' 'has the totals'
is "$(gts-cache-stats | grep 'seq$' | cut -f2-6)" "$(printf '1\t1\t2\t0\t1')" 'and each command'
ok 'has the time saved in JSON' perl -MJSON::PP -e "exit(decode_json('$(gts-cache-stats --json)')->{saved} < 0.2)"
is "$(gts-cache-stats --zero --json | grep -c '"hits":4,')" 1 '--zero --json prints them first'
is "$(gts-cache-stats | sed -n '2p; 4p' | tr '\n\t' ', ')" 'entries 2,hits 0,' '--zero resets the counters alone'

begin 'gts-cache'
# shellcheck disable=SC2016
printf '#!/bin/sh\necho "mine $1 $GTS_CACHE_DIR"\n' >gts-cache-mine && chmod +x gts-cache-mine
is "$(PATH=$PWD "$BUILD/bin/gts-cache" | grep -c -x -e list -e purge -e mine)" 3 'lists what is beside it and on PATH'
is "$(PATH=$PWD "$BUILD/bin/gts-cache" --cache-dir /x mine arg)" 'mine arg /x' 'runs one from PATH'
is "$(PATH=/nowhere "$BUILD/bin/gts-cache" path)" "$GTS_CACHE_DIR" 'and one beside it'
try gts-cache nonsense
gave 2 ''
said 'nonsense: no such command'
gts-cache-list >/dev/full 2>"$ERR"
is $? 2 'a failed write is trouble'

begin 'a blob that no entry names'
rc seq 100000 >/dev/null && rm "$(gts-cache-list -q | gts-cache-path -)"
is "$(gts-cache-stats | head -3 | tr '\n\t' ', ')" 'size 575 KiB,entries 0,objects 1,' 'is counted'
ok 'verifies' gts-cache-verify
flip "$(find "$GTS_CACHE_DIR/objects" -type f)" 7
try gts-cache-verify --delete
gave 1 ''
said 'damaged, though no entry names it'
is "$(blobs)" 0 'and is deleted'

begin 'entries that share a blob'
rc seq 100000 >/dev/null && rc -k twin=1 seq 100000 >/dev/null
is "$(gts-cache-stats | grep 'seq$' | cut -f2,3)" "2${tab}1" 'have it counted once for their command'
key=$(hash-key seq 100000)
is "$(gts-cache-show "$key" | grep ^stdout)" "stdout${tab}588895${tab}$(seq 100000 | sha256sum | cut -c1-64)" 'show names it'
flip "$GTS_CACHE_DIR/$key" 70
try gts-cache-show "$key"
gave 1 ''
said "$key: damaged"

begin 'a cache that may not be changed or read'
unprivileged run-cached seq 100000 >/dev/null
chmod a-w "$GTS_CACHE_DIR" "$GTS_CACHE_DIR/stats"
for command in gts-cache-purge 'gts-cache-stats --zero'; do
	# shellcheck disable=SC2086
	try unprivileged $command
	gave 2 ''
	said 'Permission denied'
done
is "$(entries):$(blobs)" 1:1 'an entry that stays keeps its blob'
chmod 0 "$GTS_CACHE_DIR"/objects/*/*
try unprivileged gts-cache-verify --delete
gave 2 ''
said 'Permission denied'
chmod 0 "$(gts-cache-list -q | gts-cache-path -)"
try unprivileged gts-cache-verify
gave 2 ''
said 'Permission denied'

begin 'usage errors'
: >file
while IFS=: read -r words message; do
	# shellcheck disable=SC2086
	try $words </dev/null
	gave 2 ''
	said "$message"
done <<'END'
gts-cache-show:no key
gts-cache-list extra:extra: unexpected operand
gts-cache-list -l -q:give only one
gts-cache-list --cache-dir file:file: Not a directory
gts-cache-purge --cache-dir=:the name is empty
gts-cache --cache-dir= list:the name is empty
env -u HOME -u GTS_CACHE_DIR gts-cache-path:no cache directory
hash-key -d file:no command
hash-key --data x true:--data: is all the data
hash-key -i nowhere:nowhere: No such file
hash-key cat /dev/urandom:cannot be keyed
END
printf 'a\0b\0' | try gts-cache-purge -
gave 2 ''
said 'needs -0'

finish
