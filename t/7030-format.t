#!/bin/sh
# Caches written in each format version still hit. Never remake the fixtures.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

begin 'version 1'
cp -R "$TOP/t/format-1" "$GTS_CACHE_DIR"
# Each command would fail if it ran: "make-it" was a program only when the fixture was made.
old() { rc --no-cwd --tool-version 1 --cache-status any "$@"; }
mkdir src && echo source >src/a && echo header >h

is "$(gts-cache-list -l | grep -v ^Total | cut -f5 | sort | tr '\n' ' ')" 'blob blob blob marker state tree ' 'is listed'
try old -c 'make-it marker'
gave 0 ''
echo in | try old -k a=b -c 'make-it streams'
gave 3 "$(printf 'in\nout')"
said '^err$'
try old -d src -p dist -c 'make-it tree'
is "$(find dist -printf '%p %y %m %l\n' | sort | tr '\n' ,)$(cat dist/run)" \
	'dist d 755 ,dist/empty d 755 ,dist/link l 777 run,dist/run f 755 ,source' 'restores a tree'
try old --depfile a.d -c 'make-it depfile'
is "$(cat a.d)" 'a: h' 'follows a lead'
(cd / && echo dev/fd/3 | try xargs-cached --no-trace -v --tool-version 1 -c 'make-it state' 3<"$CASE/work/h")
is "$(tail -1 "$ERR")" 'cache: 1 hit / 0 miss' 'keeps its passes'
if rc -z true 2>/dev/null; then
	is "$(old -c 'make-it large' | cksum)" "$(yes | head -c 100000 | cksum)" 'reads a compressed blob'
	ok 'verifies' gts-cache-verify
else
	skip 'no libzstd'
fi

# fixture NAME: take that cache, and the project that it was made in, with a make-it that fails.
fixture() {
	cp -R "$TOP/t/$1" "$GTS_CACHE_DIR"
	echo source >a && printf '#!/bin/sh\nexit 9\n' >make-it && chmod +x make-it
}
elsewhere() { (unset LC_ALL && PATH=/nowhere V=1 "$BUILD/bin/run-cached" --root . --tool-version 1 "$@"); }
set -- --trace --exclude /usr --exclude /bin --exclude make-it

begin 'traced in version 1'
fixture format-1-traced
key=$(gts-cache-list -q)
ok 'is shown' gts-cache-show "$key"
ok 'verifies' gts-cache-verify
try elsewhere --probe "$@" ./make-it copy
gave 1 ''
gts-cache-purge "$key" >/dev/null
is "$(entries):$(blobs)" 0:0 'is purged'

begin 'version 2'
fixture format-2
elsewhere --no-arg-files --depfile a.d ./make-it depfile
is "$(cat mod):$(head -1 a.d)" "x:mod: $PWD/a" 'restores a further target, and moves the depfile'
elsewhere --no-arg-files --ignore-env '*' "$@" ./make-it times
is "$(cat first):$(stat -c %Y old):$(stat -c %h linked):$(find second -newer first)" source:1000000000:2:second 'restores times and links'

begin 'version 3'
fixture format-3
elsewhere --no-arg-files --ignore-env '*' "$@" ./make-it order
is "$(cat gen/copy):$(stat -c %s image):$(stat -c %a gen)" source:262144:750 'restores the files'
ok 'with their holes' test "$(du -k image | cut -f1)" -lt 64
is "$(stat -c %z gen/copy image a-stamp | sort | tail -1)" "$(stat -c %z a-stamp)" 'and the stamp last'

begin 'tried in version 2'
fixture format-2-tried
shift
try elsewhere --no-arg-files --ignore-env '*' --try-trace "$@" ./make-it whole
gave 0 source
try elsewhere -v --probe --no-arg-files --ignore-env '*' --try-trace "$@" ./make-it volatile
said 'miss.*stored without all that its trace showed'

finish
