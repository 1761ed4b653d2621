#!/bin/sh
# Sharing results through nginx, S3 and a directory.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

# shellcheck source=t/servers.sh
. "$TOP/t/servers.sh"
at_exit() { stop_servers; }
needs 'a build with libcurl' test -x "$BUILD/bin/gts-cache-remote"
needs nginx env PATH="$PATH:/usr/sbin" nginx -v
start_nginx "$SCRATCH/nginx"
data=$SCRATCH/nginx/data log=$SCRATCH/nginx/access.log
export NETRC="$SCRATCH/nginx/netrc" SSL_CERT_FILE="$SCRATCH/nginx/cert.pem" CURL_CA_BUNDLE=

# A new case shares nothing with the last. `writer` and `reader` are two machines.
remote_case() {
	begin "$1"
	export GTS_CACHE_REMOTE="${2:-$HTTP}/case$cases"
	store=$data/case$cases
	: >"$log"
}
writer() { GTS_CACHE_DIR=$CASE/writer GTS_CACHE_REMOTE_MODE=read-write "$@"; }
reader() { rm -rf "$GTS_CACHE_DIR" && "$@"; }
requests() { await sh -c "curl -s '$HTTP/end'; grep -q /end '$log'" && grep -c "\"$1" "$log"; }

for kind in https s3 file; do
	remote_case "this project over $kind" "$HTTPS"
	case $kind in
	s3)
		have s3rver || { skip 'no s3rver'; continue; }
		mkdir s3 && start_s3 "$PWD/s3"
		GTS_CACHE_REMOTE=s3://cache/prefix
		;;
	file) GTS_CACHE_REMOTE=file://$CASE/shared ;;
	esac
	printf '#!/bin/sh\nexec counted cc "$@"\n' >"$CASE/cc" && chmod +x "$CASE/cc"
	copy_project one && copy_project two
	# shellcheck disable=SC2086
	set -- -s -j2 -f Makefile -f contrib/make/cached.mk CACHED_FLAGS='--root .' CC="$CASE/cc" CFLAGS=-O0 $GOALS
	try writer make -C one "$@"
	quiet
	: >"$RUNS"
	try make -C two "$@"
	quiet
	ran 0 'is rebuilt elsewhere with no compiler'
	ok 'to the same bytes' diff -r one/build two/build
done

remote_case 'modes'
rc counted seq 100000 >/dev/null
is "$(requests PUT)" 0 'by default nothing is sent'
writer rc --local counted echo local >/dev/null
GTS_CACHE_REMOTE_MODE='write' rc counted echo shared >/dev/null
try reader rc -v counted echo shared
gave 0 shared
said '^run-cached: hit .*, remote)$'
is "$(gts-cache-stats | sed -n 's/^remote\t//p')" 1 'the statistics show it'
: >"$log"
rc counted echo shared >/dev/null
is "$(requests 'GET /case')" 0 'a local hit asks nothing'
ran 3
reader rc counted echo local >/dev/null
reader rc --local counted echo shared >/dev/null
GTS_CACHE_REMOTE_MODE='write' reader rc counted echo shared >/dev/null
ran 6 '--local neither reads nor writes, and write does not read'
: >"$log"
reader rc -f echo shared >/dev/null
is "$(requests 'GET /case')" 0 '--force asks nothing'
try env GTS_CACHE_REMOTE_MODE=both run-cached true
gave 125 ''
said GTS_CACHE_REMOTE_MODE

remote_case 'with an empty cache'
for machine in writer reader; do
	is "$(seq 50000 | $machine rc counted tail -1)" 50000 'piped input'
	is "$(echo unread | $machine rc counted echo hi)" hi 'a pipe that is ignored'
	seq 3 | xargs touch
	seq 3 | $machine xargs-cached -v --each -P2 counted cat 2>"$ERR"
done
said '3 hit / 0 miss'
ran 5
echo '#include "n.h"' >a.c
for machine in writer reader; do
	for n in 1 2; do
		echo "int n = $n;" >n.h
		$machine rc --depfile a.d -p a.o counted cc -MD -c a.c
	done
done
ran 7 'both branches of a depfile hit'
if can_trace; then
	for machine in writer reader; do
		rm -f out && $machine rc --trace --exclude "$RUNS" counted cp n.h out
	done
	ran 8 'as does a traced run'
fi

remote_case '--ttl'
writer rc counted true
sleep 0.3
reader rc --ttl 200ms counted true
ran 2 'holds across machines'
touch -m -d '2 hours ago' "$(gts-cache-list -q | gts-cache-path -)"
writer rc -f counted true
rc --ttl 1h counted true
ran 3 'and a newer result replaces an expired one'

remote_case 'by hand'
rc --local -p out sh -c 'seq 100000; cp /bin/true out; : >empty' >/dev/null && rc --local -p empty touch empty
echo out | xargs-cached --no-trace true
gts-cache-list -q | try gts-cache remote push -
gave 0 ''
quiet
is "$(grep '"PUT' "$log" | sed 's|.*/case[0-9]*/||; s|/.*||' | uniq | tr '\n' ' ')" 'cas ac ' 'records go last'
is "$(cd "$store/cas" && sha256sum ./* | awk '{ print "./" $1 == $2 }' | tr -d '\n')" 11111 'each blob is named by its SHA-256'
: >"$log"
gts-cache-list -q | gts-cache remote push -
is "$(requests 'PUT.*/cas/')" 2 'blobs that are there are not sent again'
gts-cache-list -l | grep -v state >listing
reader try sh -c 'gts-cache-remote pull - <listing'
gave 0 ''
is "$(entries):$(blobs):$(gts-cache-verify)" 2:3: 'a pull brings it all'
is "$(find "$GTS_CACHE_DIR/objects" -type f -perm 555 | grep -c '')" 1 'and a program can be linked to its blob'
try gts-cache-remote pull "$(hash-key false)"
gave 1 ''
said 'not on the remote'
if have protoc; then
	for record in "$store"/ac/*; do
		protoc -I"$TOP/t" --decode=ActionResult action-result.proto <"$record"
	done >decoded
	is "$(sed -n 's/ *hash: "\(.*\)"/\1/p' decoded | sort)" "$(ls "$store/cas" || echo none)" 'records are ActionResults that name the blobs'
else
	skip 'no protoc'
fi
for record in "$store"/ac/*; do printf '\112\005\012\003abc' >>"$record"; done
reader gts-cache-remote pull - <listing
is "$(entries)" 2 'to which a server may add'

remote_case 'compressed blobs'
GTS_CACHE_COMPRESS=1 writer rc seq 100000 >want 2>/dev/null
ok 'are sent raw' cmp want "$store/cas/$(sha256sum <want | cut -c1-64)"

remote_case 'signing'
echo secret >key && echo other >wrong
GTS_CACHE_REMOTE_KEY_FILE=key writer rc counted echo signed >/dev/null
is "$(grep -aoh 'hmac-sha256.[0-9a-f]*' "$store"/ac/* | cut -c13-76)" \
	"$(perl -e 'print pack "H*", $_ for @ARGV' "$(ls "$store/ac")" "$(ls "$store/cas")" | openssl dgst -sha256 -hmac secret -r | cut -c1-64)" 'is HMAC-SHA-256'
GTS_CACHE_REMOTE_KEY_FILE=key reader rc counted echo signed >/dev/null
ran 1
GTS_CACHE_REMOTE_KEY_FILE=wrong try reader rc counted echo signed
gave 0 signed
said 'bad signature'
writer rc counted echo unsigned >/dev/null
GTS_CACHE_REMOTE_KEY_FILE=key try reader rc counted echo unsigned
said 'not signed'
ran 4

remote_case 'a remote that holds wrong bytes'
writer rc counted seq 100000 >want
cp -R "$store" sound
blob=$store/cas/$(sha256sum <want | cut -c1-64)
for damage in "flip $blob 9" "truncate -s 9 $blob" "echo more >>$blob" "rm $blob" \
	"flip $(find "$store/cas" -size -2) 70" "echo junk >$(echo "$store"/ac/*)"; do
	rm -r "$store" && cp -R sound "$store" && eval "$damage" && : >"$RUNS"
	try reader rc counted seq 100000
	is "$(cksum <"$OUT"):$(grep -c '' "$ERR" "$RUNS" | cut -d: -f2 | tr -d '\n')" "$(cksum <want):11" "is a miss with one warning: ${damage%% *}"
	reader gts-cache-remote pull "$(hash-key counted seq 100000)" 2>/dev/null
	is "$?:$(entries):$(blobs)" 1:0:0 'and nothing enters the cache'
done
rm -r "$store" "$CASE/writer" && cp -R sound "$store" && flip "$blob" 9
writer rc counted seq 100000 >/dev/null 2>&1
ok 'is mended by the next writer' cmp want "$blob"

remote_case 'a record with a path outside its outputs'
writer rc -p d counted sh -c 'mkdir -p d; echo x >d/zzzz""zzzz'
perl -MDigest::SHA=sha1,sha256_hex -0777 -e '
	($old) = grep { -s > 60 } <$ARGV[0]/cas/*>; open F, $old; $_ = <F>;
	s|zzzzzzzz\0|../evil.\0|; substr($_, 40, 20) = sha1(substr $_, 60);
	$new = sha256_hex($_); open F, ">", "$ARGV[0]/cas/$new"; print F;
	($record) = <$ARGV[0]/ac/*>; open F, $record; $_ = <F>; $old =~ s|.*/||; s/$old/$new/; open F, ">", $record; print F' "$store"
rm -r d
try reader rc -p d counted sh -c 'mkdir -p d; echo x >d/zzzz""zzzz'
said 'outside its outputs'
is "$(echo *)" d 'writes nothing'
ran 2

remote_case 'a certificate that is not trusted' "$HTTPS"
try env -u SSL_CERT_FILE run-cached echo hi
gave 0 hi
said 'certificate'

remote_case 'a wrong password' "$(echo "$HTTP" | sed 's|//|//ci:s3cr3t@|')"
NETRC=/dev/null try writer rc echo hi
gave 0 hi
said "^run-cached: gts-cache-remote: $HTTP/case$cases: PUT: HTTP status 401$"
ok 'is nowhere in the cache' sh -c "! grep -rq s3cr3t '$CASE'"

remote_case 'a large output'
size=100000000
[ -z "${LONG-}" ] || size=2147483648
writer env time -f %M -o up run-cached counted head -c "$size" /dev/zero >/dev/null
is "$(reader env time -f %M -o down run-cached counted head -c "$size" /dev/zero | wc -c)" "$size" 'comes back'
ran 1
sanitized || ok 'within 32 MiB each way' test "$(cat up)" -le 32768 -a "$(cat down)" -le 32768

remote_case 'the CI recipe'
cp -R "$TOP/contrib/make" one && cp -R "$TOP/contrib/make" two
(cd one && unset NETRC && CACHE_LOGIN=ci:hunter2 CACHE_KEY=k "$TOP/contrib/remote/ci-build" make -s -C example >/dev/null)
is "$(cd two && unset NETRC && CACHE_KEY=k reader "$TOP/contrib/remote/ci-build" make -s -C example | sed -n 's/^remote\t//p')" 3 'shares a build, but for the archive, which could name its checkout'

remote_case 'keys by hand'
rc --local counted seq 100000 >/dev/null
key=$(gts-cache-list -q) prefix=$(gts-cache-list -q | cut -c1-8)
ok 'a prefix will do for a push' gts-cache-remote push "$prefix"
try gts-cache-remote pull "$prefix"
gave 2 ''
said 'needs the whole key'
: >"$log"
gts-cache-remote pull "$key"
is "$(requests 'GET /case')" 2 'a pull fetches no blob that is here'
flip "$(find "$GTS_CACHE_DIR/objects" -type f)" 9 && rm -r "$store"
try gts-cache-remote push "$key"
gave 1 ''
said 'a blob is damaged'
ok 'and nothing of it is sent' test ! -e "$store"
for words in '' pull 'fetch 1' 'push --hints 1'; do
	# shellcheck disable=SC2086
	try gts-cache-remote $words
	gave 2 ''
	said '^gts-cache-remote: .*\(--help\|--hints\)'
done

remote_case 'a local cache with no room for a download'
writer rc seq 100000 >want
try prlimit --fsize=100000 gts-cache-remote pull "$(hash-key seq 100000)"
gave 2 ''
said "$GTS_CACHE_DIR: File too large"
GTS_CACHE_MAX_ENTRY=100k try gts-cache-remote pull "$(hash-key seq 100000)"
said 'larger than this cache allows'
is "$(entries):$(blobs)" 0:0 'keeps no part of it'

remote_case 'a directory that cannot be written'
: >file
GTS_CACHE_REMOTE=file://$PWD/file try writer rc echo hi
gave 0 hi
said 'file: Not a directory'

finish
