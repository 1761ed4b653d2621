#!/bin/sh
# The commands do what the first release did, and hit on the cache and the remote that it wrote.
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

finish
