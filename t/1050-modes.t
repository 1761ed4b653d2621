#!/bin/sh
# The options that say when to replay, run and store.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

snapshot() { find "$GTS_CACHE_DIR" -type f -printf '%p %s %T@ %A@ %C@\n' | sort; }
age() { touch -m -d "$1" "$GTS_CACHE_DIR/$(gts-cache-list -q)"; }
next='echo x >>./n; grep -c x ./n'

begin '-o'
printf 'b\na\n' >f
try rc -o sorted counted sort f
gave 0 ''
is "$(cat sorted):$(entries)" "$(printf 'a\nb'):0" 'a miss makes the file and no entry'
rc --keep -o kept counted sort f
rc --keep -o kept counted sort f
is "$(entries)" 1 '--keep makes and keeps one'
rc -o moved counted sort f
is "$(cat moved):$(entries)" "$(printf 'a\nb'):0" 'a hit removes it'
ran 2
is "$(rc -o - seq 100000 | tail -1)" 100000 '- is standard output'
rc -o big seq 100000
is "$(tail -1 big):$(blobs)" 100000:0 'with its blob'
try rc -o sorted sh -c 'echo half; exit 1'
is "$(head -1 sorted):$(find . -name '.gts*')" a: 'a failure leaves the old file alone'
chmod 600 f && ln -s f link
rc --keep -o link sort f
is "$(head -1 f):$(stat -c %a f):$(readlink link)" a:600:f 'the file may be an input, and keeps its mode and links'
try rc -o no/where counted true
gave 125 ''
said 'no/where: No such file'
null=$(null_device)
rc -o "$null" echo hi
ok 'a device is only written to' test -c "$null"

begin '--no-cache'
rc --no-cache counted true
GTS_CACHE_DISABLE=1 rc counted true
ok 'writes nothing' test ! -e "$GTS_CACHE_DIR"
rc counted true
rc --no-cache counted true
ran 4 'reads nothing'

begin '--force and --clear-cache'
is "$(rc -c "$next"; rc -f -c "$next"; rc -c "$next")" "$(printf '1\n2\n2')" '--force replaces'
rc true
is "$(rc --clear-cache -c "$next"):$(entries)" 3:1 '--clear-cache empties and goes on'

begin '--read-only and --probe'
rc --read-only counted true
try rc --probe counted true
gave 1 ''
ok 'make no cache' test ! -e "$GTS_CACHE_DIR"
echo in | rc counted cat >/dev/null
before=$(snapshot)
is "$(echo in | rc --read-only counted cat)" in '--read-only replays'
is "$(echo new | rc --read-only counted cat)" new 'and runs'
echo in | try rc --probe counted cat
gave 0 ''
echo new | try rc --probe counted cat
gave 1 ''
is "$(snapshot)" "$before" 'neither changes anything'
ran 3

begin '--ttl'
is "$(rc -t 1h -c "$next"; rc -t '1hour 30min' -c "$next")" "$(printf '1\n1')" 'a young entry hits'
age '2 hours ago'
is "$(rc -c "$next"; rc -t 1h -c "$next")" "$(printf '1\n2')" 'an old one is used only without it'
age tomorrow
is "$(rc -t '2 days' -c "$next")" 3 'a future date is expired'
sleep 0.05
age now
is "$(rc -t 40ms -c "$next")" 4 'touching an entry does not renew it'

begin '--stale'
slow="test ! -e ./n || await test -e ./go; $next"
rc counted sh -c "$slow" >/dev/null
age '1 hour ago'
is "$(for _ in 1 2 3; do rc --stale 1m counted sh -c "$slow" 3>&1; done | tr -d '\n')" 111 'replays at once, holding no descriptor'
: >go
ok 'is refreshed' await sh -c "run-cached counted sh -c '$slow' | grep -q 2"
ran 2 'once'

begin '--stale with an input'
echo data >f
for way in '<f' '-i f' '-k pipe=1'; do
	call="cat f | run-cached --stale 1m $way -c 'cat; $next'"
	gts-cache-purge && rm -f n
	sh -c "$call" >/dev/null
	age '1 hour ago'
	sh -c "$call" >/dev/null
	ok "gives it to the refresh ($way)" await sh -c "$call | tr -d '\n' | grep -qx data2"
done

begin '--warm'
try rc --warm counted sh -c 'await test -e ./go; echo warm'
gave 0 ''
: >go
await run-cached --probe counted sh -c 'await test -e ./go; echo warm'
try rc counted sh -c 'await test -e ./go; echo warm'
gave 0 warm
ran 1

begin '-v'
key=$(hash-key true)
try rc -v true
said "^run-cached: miss $key (stored)$"
try rc -v true
said "^run-cached: hit $key (saved [0-9.]*m*s)$"
try rc -v false
said '^run-cached: miss [0-9a-f]* (not stored: status 1)$'
try rc -v head -c 0 /dev/urandom
said '^run-cached: uncached (/dev/urandom: a stream or device cannot be keyed)$'

begin 'usage errors'
while IFS=: read -r words message; do
	# shellcheck disable=SC2086
	try rc $words counted true </dev/null
	gave 125 ''
	said "^run-cached: $message"
done <<'END'
--nonsense:--nonsense: unknown option
-Q:-Q: unknown option
-force:-force: a long option needs two dashes
--ttl soon:--ttl: 'soon' is not a duration
--force=yes:--force: takes no value
-k novalue:--key: 'novalue' is not NAME=VALUE
--cache-status 0,256:--cache-status
--restore magic:--restore: 'magic'
-n --stdin:--input, --no-input, --stdin
--probe --force:--probe and --force
--root nowhere:--root: nowhere: No such file
--depends-from nowhere:--depends-from: nowhere: No such file
END
ran 0
try rc --ttl
said '^run-cached: --ttl: missing D'
try rc
gave 125 ''
try env GTS_CACHE_MAX_SIZE=lots run-cached true
said "GTS_CACHE_MAX_SIZE: 'lots' is not a size"
is "$(rc echo -v --ttl)" '-v --ttl' 'options end at the command'

begin '-o /dev/stdout'
echo before >log
{ unprivileged run-cached -o /dev/stdout echo during; echo after; } >>log
is "$(tr '\n' ' ' <log)" 'before during after ' 'does not replace the file behind it'

begin '-o on a numbered descriptor'
{ rc -o /dev/fd/3 echo during; echo after >&3; } 3>log
is "$(tr '\n' ' ' <log)" 'during after ' 'writes to that descriptor'

begin '--stale with a pipe that is ignored'
echo unread | rc -c "$next" >/dev/null
age '1 hour ago'
is "$(echo kept | { rc --stale 1m -c "$next"; cat; } | tr -d '\n')" 1kept 'leaves the pipe alone'
ok 'and refreshes that entry' await sh -c "echo | run-cached -c '$next' | grep -qx 2"

begin '--warm with a pipe'
echo data | rc --warm counted cat
await sh -c 'echo data | run-cached --probe counted cat'
is "$(echo data | rc counted cat)" data 'keys on it'
ran 1

begin 'common slips'
touch a.c b.c
try rc 'ls | wc'
said 'No such file or directory (for a script, use -c)'
try rc NAME=value true
said 'set a variable before run-cached'
try rc -d ./*.c true
said 'b.c: Permission denied (a glob for --depends needs quotes)'
try rc -d '*.{c,h}' true
said 'braces are not expanded'
try rc -p '*.o' -c 'touch a.o'
said 'takes no glob'

finish
