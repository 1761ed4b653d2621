#!/bin/sh
# Callers of one key share one run, and nobody waits for ever.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

# The command says that it is up, and goes on when ./go exists.
gated='echo >>ups; await test -e ./go; echo result'

# waiting COUNT: that many processes have a lock of this cache open.
waiting() {
	await sh -c "[ \$(ls -l /proc/[0-9]*/fd 2>/dev/null | grep -c '$GTS_CACHE_DIR/locks/') -ge $1 ]"
}

begin '16 callers'
for i in $(seq 16); do
	run-cached counted sh -c "$gated" >"out$i" &
done
waiting 16
: >go
wait
is "$(cat out* | grep -c result)" 16 'all get the result'
ran 1

begin '16 callers with the same piped input'
for i in $(seq 16); do
	echo piped | run-cached counted sh -c "cat; $gated" >"out$i" &
done
waiting 16
: >go
wait
is "$(cat out* | grep -c piped)" 16 'all get the result'
ran 1

begin 'callers with other piped inputs'
for i in 1 2 3; do
	echo $i | run-cached sh -c "cat; $gated" >"out$i" &
done
ok 'run side by side' await sh -c "[ \$(wc -l <ups) = 3 ]"
: >go
wait

for signal in KILL TERM; do
	begin "a runner that gets $signal"
	run-cached counted sh -c "$gated" >/dev/null &
	runner=$!
	await test -e ups
	for i in 1 2 3 4; do
		run-cached counted sh -c "$gated" >"out$i" &
	done
	waiting 5
	kill -$signal $runner
	await sh -c "[ \$(wc -l <ups) = 2 ]"
	: >go
	wait
	is "$(cat out* | grep -c result)" 4 'leaves no waiter without the result'
	ran 2 'one takes over'
done

begin 'a runner that is suspended'
run-cached counted sh -c "$gated" >/dev/null &
await test -e ups
kill -STOP $!
: >go
try rc counted sh -c "$gated"
gave 0 result
kill -CONT $!
wait

begin 'a runner whose reader waits for the waiter'
is "$(bash -c 'paste <(run-cached seq 900000) <(run-cached seq 900000)' | tail -1)" "$(printf '900000\t900000')" 'ends'

begin 'a command that calls itself'
cat >self <<'END'
#!/bin/sh
mkdir once 2>/dev/null && exec run-cached ./self
echo inner
END
chmod +x self
try timeout 60 run-cached ./self
gave 0 inner

begin 'locks'
rc true
is "$(ls "$GTS_CACHE_DIR/locks")" '' 'are removed after use'

begin 'a runner that takes longer than a waiter would wait for a silent one'
run-cached counted sh -c "$gated" >/dev/null &
await test -e ups
run-cached counted sh -c "$gated" >out &
waiting 2
sleep 3.5
: >go
wait
is "$(cat out)" result 'is waited for'
ran 1

finish
