#!/bin/sh
# What befalls a traced run from outside is never stored as if it were the run's own result.
# shellcheck disable=SC2016
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=t/traced.sh
. "$TOP/t/traced.sh"

# swapped_after EXPRESSION: perl prints it, and the directory is swapped at once. The tracer is
# suspended meanwhile, so that it hears of the call only after the swap.
swapped_after() {
	rm -rf in was next ../to ../from && mkdir in next && mkfifo ../to ../from
	echo old >in/f && echo newer >next/f && chmod +x in/f && ln -s old in/l && ln -s new next/l
	run-cached -v --trace --exclude to --exclude from perl -e 'open TO, "<../to"; open FROM, ">../from";
		syswrite FROM, "ready\n"; sysread TO, $_, 1; $seen = '"$1"';
		syswrite FROM, "done\n"; sysread TO, $_, 1; print $seen' >"$OUT" 2>"$ERR" &
	exec 3>../to 4<../from
	read -r _ <&4 && kill -STOP $! && printf x >&3
	read -r _ <&4 && mv in was && mv next in
	kill -CONT $!
	exec 3>&- 4<&-
	wait $!
}

begin 'a directory that is swapped just after a call'
if [ -z "${UNAIDED-}" ] && [ -e "$BUILD/lib/gts-cache/trace.so" ] && can_preload; then
	for call in '-s "in/f"' 'readlink "in/l"' 'sysopen(F, "in/f", 0) && sysread F, $_, 9'; do
		swapped_after "$call"
		unkept '.*/in/[fl]: changed during the run'
	done
	swapped_after '-s "/etc/passwd"'
	is "$(entries)" 1 'does not matter to a run that did not use it'
fi

# meanwhile CHANGE SCRIPT: make the change once the script has called pause, which waits for that.
meanwhile() {
	rm -f go ../log
	rc -v --trace --exclude go --exclude pid -c "pause() { echo >&2; until test -e $PWD/go; do sleep 0.02; done; }; $2" >"$OUT" 2>../log &
	await test -s ../log
	eval "$1" && : >go
	wait
	cp ../log "$ERR"
}

begin 'a working directory that is swapped'
mkdir in next && echo old >in/f && echo new >next/f
meanwhile 'mv in was && mv next in' 'cd in; pause; cat f'
unkept '.*/in: changed during the run'

begin 'an output that something else writes meanwhile'
echo 0 >n && : >lock
for change in 'flock lock sh -c "echo 2 >n"' 'echo 2 >new && mv new n' 'rm n'; do
	meanwhile "$change" 'flock lock sh -c "echo 1 >n"; pause'
	unkept '.*/n: changed during the run'
done
meanwhile 'echo 2 >other' 'echo 1 >n; echo 2 >n; exec 3>t; mv t n; exec 3>&-; pause'
is "$(entries)" 1 "is not confused with the run's own writes, or with another file"

begin 'a huge hole'
unstored 'longer to check than to make' truncate -s 1100M image

begin 'more calls than the log holds'
seq 9000 >f
traced miss 'are all seen' -c 'while read -r n; do test -e "absent/$n" || test -e "not-$n"; done <f; true'
traced hit 'and hit' -c 'while read -r n; do test -e "absent/$n" || test -e "not-$n"; done <f; true'
: >not-8999
traced miss 'down to the last' -c 'while read -r n; do test -e "absent/$n" || test -e "not-$n"; done <f; true'

begin 'a stage that is killed from outside'
if [ -z "${UNAIDED-}" ] && can_preload || printf '6.15\n%s\n' "$(uname -r)" | sort -CV; then
	for signal in KILL TERM; do
		meanwhile "kill -$signal \$(cat pid)" '{ seq 3; sh -c "echo \$PPID >pid"; pause; seq 3; } | wc -l'
		is "$(cat "$OUT")" 3 'leaves a short result'
		unkept 'one of its processes was killed by signal'
	done
	echo 'echo $$ >pid; echo >&2; exec sleep 60' >victim
	meanwhile 'kill -KILL $(cat pid)' 'perl -e "system q(exec sh victim); print 1"'
	unkept 'one of its processes was killed by signal 9'
fi

begin 'a signal within the run'
traced miss 'SIGPIPE does not count' -c 'yes | head -1'
traced miss 'nor does one that the run sends' -c 'sleep 60 & kill $!; wait; true'

begin '--try-trace on a run that tracing alone would refuse'
for refused in 'date >/dev/null' 'echo line >>log' 'echo line >../outside'; do
	echo 1 >module && : >log
	tried() { rm -f out side && rc -v -n --try-trace -p out -c "$refused; cp module out; cp module side" 2>&1 | cut -d' ' -f2; }
	is "$(tried) $(tried) $(cat out side | xargs)" 'miss restore 1 1' "hits with its side output: $refused"
	echo 2 >module
	is "$(tried) $(cat out side | xargs)" 'miss 2 2' 'and follows what it read'
done

begin 'a handler that does not restart calls, where every call waits for the tracer'
cat >ticks.c <<'END'
#include <signal.h>
#include <sys/time.h>
#include <unistd.h>
static volatile int ticks;
static void tick(int signal) { ticks += signal == SIGALRM; }
int main(void)
{
	sigaction(SIGALRM, &(struct sigaction){ .sa_handler = tick }, NULL);
	setitimer(ITIMER_REAL, &(struct itimerval){ { 0, 500 }, { 0, 500 } }, NULL);
	for (int failed = 0; ticks < 10000 && failed < 5;)
		failed += access(".", F_OK) != 0;
	return 0;
}
END
cc -o ticks ticks.c
export GTS_CACHE_NO_PRELOAD=1
unstored 'a signal interrupted a call' ./ticks
is "$(for _ in 1 2 3 4 5 6 7 8 9 10 11 12; do rc -f -v --trace -c 'ls | sort' 2>&1; done | grep -c '(stored)$')" 12 \
	'is no obstacle if no timer is set, as in sort'

finish
