#!/bin/sh
# Random runs, edits, purges and evictions give what the bare commands do. See t/README.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

scale=1
[ -z "${LONG-}" ] || scale=50

# plays MODE PROCESSES STEPS
plays() {
	model "$1" "${SEED:-1}" "$2" $(($3 * scale)) >report
	sed 's/^/# /' report
	is "$(cat report)" "$(($2 * $3 * scale)) operations, 0 processes failed" 'match the bare commands'
	hits=$(gts-cache-stats | sed -n 's/^hits\t//p')
	echo "# $hits hits"
	ok 'and many are hits' test "$hits" -gt $(($2 * $3 * scale / 10))
}

begin 'declared runs from 32 processes'
plays declared 32 6

begin 'traced runs of real tools'
if can_trace; then
	plays traced 2 50
else
	skip 'cannot trace'
fi

finish
