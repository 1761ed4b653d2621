#!/bin/sh
# Running out of memory costs the entry, and not the result.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

# The sanitizers need terabytes of address space.
if sanitized; then
	finish
	exit
fi

# Each of these paths takes 3 KiB to remember, which comes to far more than the limit.
deep=$SCRATCH/tree$(for _ in $(seq 14); do printf '/%0200d' 0; done)
mkdir -p "$deep" && (cd "$deep" && seq 6000 | xargs touch)
tight() { prlimit --data=8000000 run-cached "$@"; }

begin 'after the command'
for status in 0 3; do
	echo old >result
	try tight --cache-status any --keep -o result -p tree -c "mv '$SCRATCH/tree' .; echo new; exit $status"
	gave $status ''
	said 'out of memory; not stored'
	is "$(cat result):$(entries)" "$([ $status = 0 ] && echo new || echo old):0" '--output is as usual'
	mv tree "$SCRATCH"
done

begin 'before the command'
echo input | try tight -d "$SCRATCH/tree" counted cat
gave 0 input
said 'out of memory; running uncached'
ran 1

begin 'with enough for the job'
for _ in 1 2; do try tight counted echo hi; done
gave 0 hi
quiet
ran 1

finish
