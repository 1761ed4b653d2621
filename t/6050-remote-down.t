#!/bin/sh
# A remote that is down costs a whole build one warning and one wait.
# shellcheck disable=SC2016
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=t/servers.sh
. "$TOP/t/servers.sh"
at_exit() { stop_servers; }
needs 'a build with libcurl' test -x "$BUILD/bin/gts-cache-remote"

# serving TOOL WORD: make that server the remote.
serving() {
	port=$(free_port)
	"$1" "$port" "$CASE/log" "$2" &
	listening "$port"
	: >"$CASE/log"
	export GTS_CACHE_REMOTE="http://127.0.0.1:$port"
}
requests() { grep -c "^\(${1:-GET\|HEAD\|PUT}\) " "$CASE/log"; }

# builds COMMAND...: make 24 targets, with one warning. The commands are new to the cache.
builds() {
	printf 'include %s\nall: %s\n%%.t:\n\t$(cached) cp Makefile $@\n' "$TOP/contrib/make/cached.mk" "$(seq -s ' ' -f %g.t 24)" >Makefile
	try "$@"
	is "$(cat "$CASE/status"):$(cat ./*.t | grep -c ^all)" 0:24 'the build is whole'
	said "$GTS_CACHE_REMOTE: "
}

# A wait is four tries at most, and only the eight jobs that run first may share in it.
while IFS=';' read -r what mode tries reply; do
	begin "$what, in the mode $mode"
	serving bad-server "$reply"
	[ "$what" != refused ] || stop_servers
	export GTS_CACHE_REMOTE_MODE="$mode" GTS_CACHE_REMOTE_TIMEOUT=30s
	[ "$what" != silent ] || GTS_CACHE_REMOTE_TIMEOUT=500ms
	builds make -s -j8
	ok 'no later step tries' test "$(requests)" -le $((8 * tries))
done <<'END'
refused;read-write;0;
silent;read;1;
silent;write;1;
502;read;4;HTTP/1.1 502 No|Content-Length: 0||
504;write;4;HTTP/1.1 504 No|Content-Length: 0||
reset;write;4;reset
empty;read;4;close
cut;read;4;HTTP/1.1 200 OK|Content-Length: 99||cut
END
export GTS_CACHE_REMOTE_MODE=read-write

begin 'a server that fails only uploads'
serving store-server no-puts
builds make -s -j8
ok 'is not taken to be back because a read works' test "$(requests PUT)" -le 32

begin 'build-cached'
if can_trace && can_preload; then
	serving bad-server 'HTTP/1.1 502 No|Content-Length: 0||'
	builds build-cached make -s -j8 cached=
	is "$(requests)" 4 'waits once'
else
	skip 'needs tracing'
fi

begin 'a run that joins a wait'
serving bad-server ''
GTS_CACHE_REMOTE_TIMEOUT=8s timeout 7 run-cached echo late >"$CASE/late" 2>&1 &
late=$!
await grep -q ^GET "$CASE/log"
GTS_CACHE_REMOTE_TIMEOUT=100ms try rc echo first
said 'no answer within 100ms'
wait "$late"
is "$?:$(cat "$CASE/late")" 0:late 'gives up early, and does not warn again'

begin 'a server that is back'
serving bad-server ''
stop_servers
try rc echo 1
said '[Cc]onnect'
store-server "$port" "$CASE/log" plain &
listening "$port"
try rc echo 2
is "$(requests)" 0 'is left alone'
gts-cache-list -q | try gts-cache-remote push -
gave 0 ''
: >"$CASE/log"
try rc echo 3
ok 'until a push by hand works' test "$(requests PUT)" -gt 0

begin 'a proxy that cannot reach the server'
serving bad-server 'HTTP/1.1 502 No|Content-Length: 0||'
for i in 1 2; do
	https_proxy=http://127.0.0.1:$port no_proxy=127.0.0.1 GTS_CACHE_REMOTE=https://cache.test rc echo $i
done >"$OUT" 2>"$ERR"
said 502
is "$(requests CONNECT)" 4 'is tried again, and then left alone'

begin 'a refusal'
serving bad-server 'HTTP/1.1 403 No|Content-Length: 99||cut'
rc echo 1 >/dev/null 2>&1
try rc echo 2
said 'HTTP status 403'
is "$(requests)" 2 'is not tried again, and is no outage'

finish
