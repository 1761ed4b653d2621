#!/bin/sh
# xargs-cached: passes that were stored in format version 1 still hit, and only traced ones travel.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

# The fixture was made by a make-it that read rc, and passed the content of a but not that of b.
# This one fails everything, so only a stored pass can succeed.
fixture() {
	cp -R "$TOP/t/format-1-passes" "$GTS_CACHE_DIR"
	echo source >a && echo other >b && echo lax >rc && chmod 644 a b rc
	printf '#!/bin/sh\nexit 9\n' >make-it && chmod +x make-it
}
lint() { (unset LC_ALL && PATH=$CASE/work:$PATH xargs-cached -v --tool-version 1 "$@"); }
# The same goes for an installed formatter, which is known to take each file alone.
formatter_fixture() {
	fixture && cp "$TOP"/t/format-1-formatter/* "$GTS_CACHE_DIR"
	mkdir node_modules && cp make-it node_modules/shfmt
}
traced() { echo a | try lint --root . --ignore-env '*' --exclude shfmt "$@" node_modules/shfmt; }
# Untraced passes belong to a project, and / is the one that every machine has.
untraced() {
	name=$1
	shift
	(cd / && echo "$name" | try lint --no-trace "$@" make-it 3<"$CASE/work/a" 4<"$CASE/work/b")
}
counted_as() { is "$(cat "$CASE/status") $(tail -1 "$ERR")" "$1 cache: $2" "$3"; }

begin 'a traced pass'
formatter_fixture
traced
counted_as 0 '1 hit / 0 miss' 'hits'
echo a | try lint --root . --ignore-env '*' --exclude make-it ./make-it
counted_as 123 '0 hit / 1 miss' 'but not that of a tool which may work across files'
echo strict >rc && traced
counted_as 123 '0 hit / 1 miss' 'rests on what the tool read'

begin 'an untraced pass'
fixture
untraced dev/fd/3
counted_as 0 '1 hit / 0 miss' 'hits'
untraced dev/fd/4
counted_as 123 '0 hit / 1 miss' 'a file that had failed does not'
untraced dev/fd/3 -k another=tool
counted_as 123 '0 hit / 1 miss' 'nor does another tool'
untraced dev/fd/3 --audit
ok 'an audit disproves it' grep -q 'had passed, but now fails' "$ERR"
untraced dev/fd/3
counted_as 123 '0 hit / 1 miss' 'once disproved, it is not read in again'

begin 'a remote'
if have gts-cache-remote; then
	formatter_fixture && untraced dev/fd/3
	export GTS_CACHE_REMOTE="file://$CASE/shared" GTS_CACHE_REMOTE_MODE=read-write
	echo a | xargs-cached --no-trace true
	is "$(entries)" 5 'beside the fixture, two tools have untraced passes'
	gts-cache-list -q | gts-cache-remote push -
	is "$(find "$CASE/shared/ac" -type f | grep -c '')" 2 'takes only the traced ones'
	traced --cache-dir "$CASE/second"
	counted_as 0 '1 hit / 0 miss' 'which hit from there'
	unset GTS_CACHE_REMOTE
else
	skip 'no libcurl'
fi

finish
