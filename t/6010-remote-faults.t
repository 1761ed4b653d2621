#!/bin/sh
# A remote that fails costs one warning and a moment.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

# shellcheck source=t/servers.sh
. "$TOP/t/servers.sh"
at_exit() { stop_servers; }
needs 'a build with libcurl' test -x "$BUILD/bin/gts-cache-remote"
export GTS_CACHE_REMOTE_MODE=read-write GTS_CACHE_REMOTE_TIMEOUT=300ms

# replying REPLY: make the remote a server that says just that, and logs to $CASE/PORT.
replying() {
	port=$(free_port)
	bad-server "$port" "$CASE/$port" "$1" &
	listening "$port"
	export GTS_CACHE_REMOTE="http://127.0.0.1:$port"
}

while IFS=';' read -r what reply warning; do
	begin "$what"
	replying "$reply"
	[ "$what" != 'a refused connection' ] || stop_servers
	case $warning in 'no answer'*) ;; *) export GTS_CACHE_REMOTE_TIMEOUT=30s ;; esac
	echo in | try rc counted sh -c 'cat; seq 100000 >/dev/null'
	gave 0 in
	said "$warning"
	echo in | rc counted sh -c 'cat; seq 100000 >/dev/null' >/dev/null
	ran 1 'the result is kept locally'
	GTS_CACHE_REMOTE_TIMEOUT=300ms
done <<'END'
a refused connection;;[Cc]onnect
no answer;;no answer within 300ms
a stall in the body;HTTP/1.1 200 OK|Content-Length: 99||stall;no answer
a cut body;HTTP/1.1 200 OK|Content-Length: 99||cut;transfer closed\|end of response
a record over the limit;HTTP/1.1 200 OK|Content-Length: 999999999||stall;damaged on the remote
401;HTTP/1.1 401 No|Content-Length: 0||;HTTP status 401
503;HTTP/1.1 503 No|Content-Length: 0||;HTTP status 503
not HTTP;nonsense;gts-cache-remote
END

begin 'a server that never answers'
replying ''
for i in $(seq 100); do rc echo "$i"; done >"$OUT" 2>"$ERR"
is "$(cat "$OUT")" "$(seq 100)" 'spoils none of 100 commands'
said 'no answer'
is "$(grep -c '^GET' "$CASE/$port")" 1 'and is waited for once'

begin 'a redirect to another host'
export GTS_CACHE_REMOTE_TIMEOUT=30s
replying 'HTTP/1.1 404 No|Content-Length: 0|Connection: close||'
other=$port
replying "HTTP/1.1 307 There|Location: http://localhost:$other/|Content-Length: 0|Connection: close||"
echo 'machine 127.0.0.1 login ci password hunter2' >netrc
GTS_CACHE_REMOTE_TOKEN=t0ken rc echo 1 >/dev/null 2>&1
NETRC=netrc rc echo 2 >/dev/null 2>&1
GTS_CACHE_REMOTE=http://ci:hunter2@127.0.0.1:$port rc echo 3 >/dev/null 2>&1
AWS_ENDPOINT_URL=http://127.0.0.1:$port AWS_ACCESS_KEY_ID=id AWS_SECRET_ACCESS_KEY=key AWS_SESSION_TOKEN=t0ken \
	GTS_CACHE_REMOTE=s3://bucket rc echo 4 >/dev/null 2>&1
is "$(sed -n 's/^Authorization: \([A-Za-z0-9]*\).*/\1/p' "$CASE/$port" | uniq | tr '\n' ' ')" 'Bearer Basic AWS4 ' 'credentials go to the remote'
ok 'with the session token' grep -qi '^x-amz-security-token: t0ken' "$CASE/$port"
is "$(grep -c ^GET "$CASE/$other"):$(grep -ci -e authorization -e t0ken "$CASE/$other")" 3:0 'and no further'

begin 'bad settings'
for setting in GTS_CACHE_REMOTE=ftp://user:s3cr3t@127.0.0.1 GTS_CACHE_REMOTE=file://relative GTS_CACHE_REMOTE=cache.invalid \
	GTS_CACHE_REMOTE_KEY_FILE=nowhere GTS_CACHE_REMOTE_KEY_FILE=/dev/null GTS_CACHE_REMOTE_TIMEOUT=soon; do
	try env "$setting" run-cached -k "n=$(entries)" echo hi
	gave 0 hi
	said "${setting%%=*}: "
	ok 'no password is shown' sh -c "! grep s3cr3t '$ERR'"
done

begin 'a directory that is not there'
export GTS_CACHE_REMOTE="file://$PWD/typo"
GTS_CACHE_REMOTE_MODE='read' try rc echo 1
gave 0 1
said 'typo: No such file or directory'
try rc echo 2
quiet
ok 'is made by a writer' test -d typo/ac

finish
