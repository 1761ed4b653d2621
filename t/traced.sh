# shellcheck shell=sh
# For the tests of run-cached --trace. Source lib.sh first.
needs 'seccomp user notification' can_trace

# traced VERDICT WHAT COMMAND...: the verdict is as given, with a miss being stored.
traced() {
	verdict=$1 what=$2
	shift 2
	try rc -v --trace "$@"
	# A run that sends signals may by chance be disturbed by one, and is then rightly not stored.
	for _ in 1 2 3 4 5 6 7 8; do
		! grep -q 'not stored: a signal interrupted' "$ERR" || try rc -v --trace "$@"
	done
	is "$(sed -n 's/^run-cached: \([a-z]*\) [0-9a-f]* (\(saved.*\|stored\))$/\1/p' "$ERR")" "$verdict" "$what"
}

# How many entries can be replayed, as opposed to holding only the sums of a run.
results() { gts-cache-list --json | grep -o '"type":"[a-z]*"' | grep -vc sums; }

# untrusting COMMAND...: take no first result on trust, as the tests do when the library is left out.
untrusting() {
	trusted=${GTS_CACHE_TRUST-}
	unset GTS_CACHE_TRUST
	"$@"
	[ -z "$trusted" ] || export GTS_CACHE_TRUST="$trusted"
}

# unstored REASON COMMAND...
unstored() {
	reason=$1
	shift
	before=$(results)
	try rc -v --trace "$@"
	is "$(cat "$CASE/status"):$(grep -c "not stored: .*$reason" "$ERR"):$(results)" "0:1:$before" "is not stored: $reason"
}
