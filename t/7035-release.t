#!/bin/sh
# The commands do what earlier releases did, and hit on what those stored unless that is in doubt.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

release=$TOP/t/release-1
same() { is "$("$release/scenario" "$1" | grep -v '^limit' | diff "$release/$2" -)" '' "$3"; }

begin 'keys'
same keys keys.out 'are the same'

begin 'its cache'
cp -R "$release/cache" "$GTS_CACHE_DIR"
same listings listings.out 'is listed in the same words'
same replay results.out 'hits'

begin 'new results'
same store results.out 'are the same'

begin 'its remote'
if have gts-cache-remote && have trace-deps; then
	cp -R "$release/remote" ..
	export GTS_CACHE_REMOTE="file://$CASE/remote"
	same replay results.out 'hits'
	is "$("$release/scenario" options | comm -13 - "$release/options.out")" '' 'and every option is still there'
else
	skip 'needs every command'
fi

begin 'traces of the second release'
if have trace-deps; then
	cp -R "$TOP/t/release-2/cache" "$GTS_CACHE_DIR"
	mkdir project && cd project || exit
	"$TOP/t/release-2/scenario" --probe >"$OUT"
	is "$(diff "$TOP/t/release-2/verdicts.out" "$OUT")" '' 'hit unless they rest on a guess'
	is "$("$TOP/t/release-2/scenario" --probe --ttl 100000d | grep -vc ^hit)" 0 'and all do with --ttl'
	if can_trace; then
		"$TOP/t/release-2/scenario" >/dev/null
		is "$("$TOP/t/release-2/scenario" --probe | grep -c ^refused)" 0 'a run replaces the others'
	else
		skip 'needs seccomp user notification'
	fi
else
	skip 'needs trace-deps'
fi

finish
