#!/bin/sh
# Signals reach the command once, and end the wrapper as they end the command.
# A shell cannot undo what nohup or & has ignored, so it starts over with the defaults.
[ "${1-}" = --defaults ] || exec perl -e '@SIG{qw(HUP INT QUIT)} = ("DEFAULT") x 3; exec "sh", @ARGV' "$0" --defaults
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

# in_group COMMAND...: start it in the background, leading a process group, with SIGINT live.
in_group() {
	perl -e '$SIG{$_} = "DEFAULT" for qw(INT QUIT); setpgrp; exec @ARGV' "$@" &
	pid=$!
}

# Counts each signal until told to go, so that a second delivery cannot hide behind the first.
make_trapper() {
	cat >trapper <<'END'
$| = 1;
$SIG{$_} = sub { print "got $_[0]\n" } for qw(INT TERM HUP USR1);
print "up\n";
select undef, undef, undef, 0.01 until -e "go";
print "clean\n";
END
}

for target in '' -; do
	for signal in INT TERM HUP USR1; do
		begin "$signal to the ${target:+group of the }wrapper"
		make_trapper
		in_group run-cached perl trapper >log
		await grep -q up log
		kill -$signal "$target$pid"
		await grep -q got log
		sleep 0.1
		: >go
		wait "$pid"
		is "$?:$(tr '\n' ' ' <log)" "0:up got $signal clean " 'is got once, and the command is waited for'
		is "$(entries)" 0 'nothing is stored'
	done
done

begin 'Ctrl-C on a terminal'
make_trapper
{
	await grep -q up log
	printf '\003'
	await grep -q got log
	sleep 0.1
	: >go
	await grep -q clean log
} | script -qec 'exec run-cached perl trapper >log' /dev/null >/dev/null
is "$(tr '\n' ' ' <log)" 'up got INT clean ' 'is got once'
is "$(entries)" 0 'nothing is stored'

begin 'a command that a signal kills'
for _ in 1 2; do
	is "$(perl -e 'system @ARGV; print $? & 127' run-cached --cache-status any counted sh -c 'kill -TERM $$')" 15 'kills the wrapper'
done
ran 2

begin 'a wrapper that is killed outright'
run-cached sh -c 'echo $$ >pid; exec sleep 100' &
await test -s pid
kill -KILL $!
ok 'takes the command with it' await sh -c "! grep -q '^State:.[^Z]' /proc/$(cat pid)/status"
wait

begin 'a stalled reader'
mkfifo stalled
exec 4<>stalled
run-cached sh -c ': >up; exec yes' >stalled &
await test -e up
sleep 0.2
kill -TERM $!
wait $! 2>/dev/null
is $? 143 'does not keep the wrapper from ending'
exec 4>&-

begin 'inherited dispositions'
inherit() { perl -e '$SIG{$_} = "IGNORE" for qw(HUP PIPE CHLD); exec @ARGV' "$@"; }
is "$(inherit run-cached --no-arg-files grep '^Sig[IB]' /proc/self/status)" "$(inherit grep '^Sig[IB]' /proc/self/status)" 'pass to the command'
try inherit run-cached sh -c 'exit 7'
gave 7 ''

finish
