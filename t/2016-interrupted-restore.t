#!/bin/sh
# A restore that is interrupted, or loses its cache, leaves nothing that looks finished and is not.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=t/traced.sh
. "$TOP/t/traced.sh"

needs strace strace -o /dev/null true
# A log file would make the sanitizers call mkdir, which is counted here.
export ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=
naming=link,linkat,rename,renameat,renameat2,unlink,unlinkat

tree() { find . -mindepth 1 -printf '%p %y %m\n' | sort | xargs; }

# order COMMAND...: the outputs in the order in which a hit puts them in place, or removes them.
order() {
	strace -f -o "$CASE/calls" -e trace=$naming run-cached "$@"
	sed -n 's/.*[ (][0-9][0-9]*, "\([a-z][a-z.-]*\)".* = 0$/\1/p' "$CASE/calls" | xargs
}

# paused CALL NTH COMMAND...: start a hit in a group of its own, and stop it after that call.
paused() {
	call=$1 nth=$2
	shift 2
	rm -f "$CASE/calls"
	# shellcheck disable=SC2016
	strace -f -o "$CASE/calls" -e trace="$call" -e inject="$call:signal=STOP:when=$nth" \
		perl -e '$SIG{INT} = $SIG{QUIT} = "DEFAULT"; setpgrp; open F, ">", shift; print F $$; close F; exec @ARGV' \
		"$CASE/group" run-cached "$@" >"$OUT" 2>"$ERR" &
	await sh -c "grep -q 'stopped by SIGSTOP' '$CASE/calls' || ! kill -0 $!"
	stopped=$(awk '/stopped by/ { print $1; exit }' "$CASE/calls") group=$(cat "$CASE/group")
}
resume() {
	kill -CONT "$stopped" 2>/dev/null
	wait $! 2>/dev/null
}

begin 'the order'
script='touch stamp.tmp; sleep 0.02; echo 1 >z; sleep 0.02; mkdir gen; echo 2 >gen/f; sleep 0.02; echo 3 >b; sleep 0.02; mv stamp.tmp a-stamp'
rc --trace -c "$script" && rm -r ./*
is "$(order --trace -c "$script")" 'z gen b a-stamp' 'is that of the run, also for a stamp that is renamed'
rm -r ./* && rc --trace -p z -c "$script" && rm -r ./*
is "$(order --trace -p z -c "$script")" 'gen b a-stamp z' 'but a declared file is last'
script='mkdir -p d; echo 1 >d/z; sleep 0.02; echo 2 >d/a'
rc -p d -c "$script" && rm d/*
is "$(order -p d -c "$script")" 'z a' 'is kept without tracing too'

begin 'a removal'
fresh() { rm -f ./* && echo data >f && touch -d @1000000000 f; }
fresh && rc --trace gzip f && fresh
is "$(order --trace gzip f)" 'f.gz f' 'follows the file that was made from it'
fresh && rc --trace -p f.gz gzip f && fresh
is "$(order --trace -p f.gz gzip f)" 'f.gz f' 'also a declared one'
fresh && rc --trace mv f g && fresh
is "$(order --trace mv f g)" 'g f' 'or the new name'

# The fifth fchmod comes while files are staged, and the first mkdir while they are committed.
script='mkdir -p gen/sub && seq 20 | split -l1 - gen/sub/ && chmod 750 gen && echo new >old && touch stamp'
mkdir=/^mkdir
start() {
	begin "$1"
	echo old >old && before=$(tree) && rc --trace --exclude "$RUNS" counted sh -c "$script" && after=$(tree)
	reset
}
reset() { rm -rf gen stamp && echo old >old; }

start 'a signal'
for signal in INT TERM HUP; do
	paused fchmod 5 --trace --exclude "$RUNS" counted sh -c "$script"
	kill -$signal "-$group" && resume
	is "$(tree):$(cat old)" "$before:old" "$signal while files are staged changes nothing"
done
for signal in INT TERM KILL; do
	paused $mkdir 2 --trace --exclude "$RUNS" counted sh -c "$script"
	kill -$signal "-$group" && resume
	is "$(tree):$(cat old)" "$after:new" "$signal while they are committed leaves them all"
	reset
done
ran 1

start 'the death of the process that commits'
paused $mkdir 2 --trace --exclude "$RUNS" counted sh -c "$script"
kill -KILL "$stopped" && resume
is "$?:$(ls)" 125:old 'is a failure, and leaves no stamp or half a directory'

start 'few descriptors'
prlimit --nofile=32: run-cached --trace --exclude "$RUNS" counted sh -c "$script"
is "$(tree)" "$after" 'are enough under a soft limit'
rm -r gen && rc -p gen counted sh -c "$script" && reset
prlimit --nofile=24 run-cached -p gen counted sh -c "$script"
is "$(find gen -type f | grep -c ''):$(find . -name '.gts*')" 20: 'and under a hard one'
ran 2

start 'the loss of the cache'
paused fchmod 5 --trace --exclude "$RUNS" counted sh -c "$script"
gts-cache-purge >/dev/null && resume
is "$?:$(tree):$(cat old)" "0:$after:new" 'while files are staged does no harm'
ran 2 'and costs a run'
reset
paused $mkdir 2 --trace --exclude "$RUNS" counted sh -c "$script"
rm -r "$GTS_CACHE_DIR" && resume
is "$?:$(tree):$(cat old)" "0:$after:new" 'nor while they are committed'
ran 2 'which costs nothing'

start 'a directory that another step makes meanwhile'
paused fchmod 5 --trace --exclude "$RUNS" counted sh -c "$script"
mkdir gen && : >gen/theirs && resume
is "$?:$(rm gen/theirs && tree)" "0:$after" 'is shared'
ran 1

begin 'a file that appears meanwhile'
script='test -e out && echo found || echo made >out'
rc --trace --exclude "$RUNS" counted sh -c "$script" && rm out
paused fchmod 1 --trace --exclude "$RUNS" counted sh -c "$script"
echo made >out && resume
ran 1 'is accepted if it is the same'
rm out
paused fchmod 1 --trace --exclude "$RUNS" counted sh -c "$script"
echo theirs >out && resume
is "$(cat "$OUT" out | xargs)" 'found theirs' 'and is otherwise left to the command'

begin 'outputs within each other'
script='mkdir -p d/e && echo 1 >d/e/f && ln d/e/f d/g && chmod 555 d/e'
for options in '--trace -p d/e' '-p d -p d/e/f'; do
	for _ in 1 2; do
		# shellcheck disable=SC2086
		unprivileged run-cached --exclude "$RUNS" $options counted sh -c "$script"
		is "$(tree)" './d d 755 ./d/e d 555 ./d/e/f f 644 ./d/g f 644' "come back with $options"
		chmod -R u+w d && rm -r d
	done
done
ran 2

finish
