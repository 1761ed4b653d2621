#!/bin/sh
# The quirks of real object stores, and two jobs of a CI service.
# shellcheck disable=SC2016
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=t/servers.sh
. "$TOP/t/servers.sh"
at_exit() { stop_servers; }
needs 'a build with libcurl' test -x "$BUILD/bin/gts-cache-remote"

# serving TOOL WORD: start that server, and aim both kinds of remote at it.
serving() {
	port=$(free_port)
	"$1" "$port" "$CASE/log" "$2" &
	listening "$port"
	export GTS_CACHE_REMOTE="http://127.0.0.1:$port" AWS_ENDPOINT_URL="http://127.0.0.1:$port"
}
push() { gts-cache-list -q | try gts-cache-remote push -; }
shared() { is "$(rc -v --cache-dir "$(mktemp -d "$CASE/XXXXXX")" "$@" 2>&1 >/dev/null | grep -c 'hit.*remote')" 1 "shares $*"; }

for quirk in unsized busy 502 504 empty reset cut; do
	begin "a store with the quirk $quirk"
	serving store-server $quirk
	rc --local seq 50000 >/dev/null && push && push
	gave 0 ''
	shared seq 50000
done

begin 'a slow upload'
serving store-server slow
rc --local head -c 2000000 /dev/zero >/dev/null
GTS_CACHE_REMOTE_TIMEOUT=1s push
gave 0 ''

begin 'a blob that is refused'
serving store-server small
rc --local seq 50000 >/dev/null && rc --local seq 5 >/dev/null && push
gave 1 ''
said 'refused by the remote'
shared seq 5

begin 'S3'
serving store-server s3
GTS_CACHE_REMOTE='s3://bucket/g++/os=a b'
rc --local seq 5 >/dev/null && push
said 'status 403 (SignatureDoesNotMatch); there are no credentials'
mkdir "$HOME/.aws"
printf '[default]\r\naws_access_key_id=id\r\naws_secret_access_key = wrong\r\n[ci]\naws_access_key_id = id\naws_secret_access_key = s3cr3t\n' >"$HOME/.aws/credentials"
printf '[profile ci]\nregion = eu-north-1\n' >"$HOME/.aws/config"
push
said 'status 403 (SignatureDoesNotMatch)$'
AWS_PROFILE=none push
said "AWS_PROFILE: 'none' is in neither"
export AWS_PROFILE=ci
push
gave 0 ''
shared seq 5
ok 'with an encoded prefix, and the region of the profile' grep -q '^PUT /bucket/g%2B%2B/os%3Da%20b/ac/.*/eu-north-1/' "$CASE/log"
serving bad-server 'HTTP/1.1 301 There|x-amz-bucket-region: eu-west-1|Content-Length: 0||'
GTS_CACHE_REMOTE=s3://bucket push
said 'the bucket is in eu-west-1'
unset AWS_PROFILE

begin "a group's directory"
mkdir -m 775 open && mkdir closed
for dir in open closed; do GTS_CACHE_REMOTE=file://$PWD/$dir GTS_CACHE_REMOTE_MODE='write' rc echo $dir >/dev/null; done
is "$(find open ! -perm -g+w):$(find closed -perm -g+w)" : 'stays open to it, and no other becomes so'

begin 'a CI service'
if can_trace && PATH=$PATH:/usr/sbin have nginx; then
	start_nginx "$CASE/nginx"
	mkdir origin && cd origin && git init -q || exit
	echo 'int f(void) { return 0; }' >f.c && echo 'int f(void); int main(void) { return f(); }' >main.c
	printf 'prog: main.o f.o\n\tcc -o $@ $^\n' >Makefile
	git add . && git -c user.name=test -c user.email=test@localhost commit -qm test && cd ..
	# job ID PATH
	job() {
		mkdir "home$1" && git clone -q origin "$2" && (cd "$2" && env -u GTS_CACHE_DIR HOME="$CASE/work/home$1" \
			GITHUB_RUN_ID="run-$1" GTS_CACHE_REMOTE="$HTTP" CACHE_LOGIN=ci:hunter2 "$TOP/contrib/remote/ci-build" \
			sh -c 'build-cached -v make -s -j2 && git ls-files "*.c" | xargs-cached -v --root . cc -fsyntax-only') 2>&1 >/dev/null |
			sed 's/; saved.*//' | xargs
	}
	is "$(job 1 first)" 'build-cached: 0 hit, 3 missed, 0 cannot be cached cache: 0 hit / 2 miss' 'the first job does the work'
	: >"$CASE/nginx/access.log"
	is "$(job 2 'deeper/job two')" 'build-cached: 3 hit, 0 missed, 0 cannot be cached cache: 2 hit / 0 miss' 'the second does none'
	ok 'and has the same program' cmp first/prog 'deeper/job two/prog'
	is "$(grep -c 'GET /ac/' "$CASE/nginx/access.log")" 5 'with no step asking by itself'
else
	skip 'needs tracing and nginx'
fi

finish
