#!/bin/sh
# What works bare works under the tracer.
# shellcheck disable=SC2016
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=t/traced.sh
. "$TOP/t/traced.sh"

begin 'a setuid program'
if [ "$(id -u)" -eq 0 ]; then
	unprivileged true && cp /bin/sh "$SCRATCH/helper" && chown 54321 "$SCRATCH/helper" && chmod 4755 "$SCRATCH/helper"
	mkdir d && echo input >d/in && echo third >d/three
	cat >d/job <<'END'
echo "$(id -u) $(umask) $(ulimit -n) $V ${PWD##*/} $1"; cat; cat <&7; echo err >&2; exit 3
END
	printf 'out:\n\tcd d; umask 027; ulimit -n 99; V=v %s -p job "a b" <in 7<three >../$@ 2>&1; echo $$? >>../$@\n' "$SCRATCH/helper" >Makefile
	unprivileged make -s && mv out bare
	is "$(xargs <bare)" '54321 0027 99 v d a b input third err 3' 'gains its user when bare'
	for build in first second; do
		try unprivileged build-cached make -s -B
		is "$(cat out "$ERR")" "$(cat bare)" "acts the same in a step of the $build build"
	done
	try unprivileged run-cached -v --trace -c "echo a | $SCRATCH/helper -pc 'id -u; cat' | xargs"
	gave 0 '54321 a'
	unkept '.*helper: a setuid or setgid program'
	try unprivileged run-cached --trace perl -e "system '$SCRATCH/helper', '-pc', 'kill \$\$'; print \$? & 127"
	gave 0 15
	mkdir -m 777 "$CASE/open"
	for signal in TERM KILL; do
		rm -f ../open/pid
		try unprivileged run-cached --trace -c "$SCRATCH/helper -pc 'echo \$\$ >../open/pid; exec sleep 60' &
			until test -s ../open/pid; do sleep 0.02; done; kill -$signal \$!; wait"
		ok "gets $signal" timeout 10 await sh -c "! grep -q '^State:.[^Z]' /proc/$(cat ../open/pid)/status"
	done
	try unprivileged run-cached --trace setpriv --no-new-privs "$SCRATCH/helper" -pc 'id -u'
	is "$(cat "$OUT")" 65534 'stays disarmed where the command itself asked for that'
else
	skip 'needs root'
fi

begin 'a tracer of ours in a step'
echo 1 >f && printf 'report:\n\tcd . && trace-deps -o $@ cat f\n' >Makefile
try build-cached make -s
gave 0 1
quiet
ok 'sees what its command does' grep -qx 'read.f' report

begin 'another listener in a step'
printf 'out:\n\t@echo before; mkdir made && syscalls listener done >$@ && echo after\n' >Makefile
try build-cached make
is "$(cat "$CASE/status" "$OUT" "$ERR" out | xargs):$(entries)" '0 before after done:0' 'works in the first build'
printf 'out:\n\t@echo once >>log; syscalls listener done >$@\n' >Makefile
try build-cached make -B
is "$(cat log)" once 'is not started again once it has done what cannot be undone'
ok 'and then works in the second' build-cached make -B

begin 'a debugger in a step'
if have gdb; then
	echo 'int main(void) { return 0; }' | cc -g -xc -o program -
	printf 'out:\n\tgdb -nx -q -batch -iex "set debuginfod enabled off" -ex "break main" -ex run ./program >$@ 2>&1\n' >Makefile
	try build-cached make -s
	ok 'stops at its breakpoint' grep -q '^Breakpoint 1, main' out
else
	skip 'no gdb'
fi

# The sanitizers need terabytes of address space.
if ! sanitized; then
	begin 'a limit on memory'
	is "$(prlimit --as=400000000 run-cached -n --trace dd if=/dev/zero bs=300M count=1 status=none | wc -c)" 314572800 'is left to the command'
	script='i=0; while [ $((i += 1)) -lt 90000 ]; do test -e absent$i; done; cat /dev/null && echo finished; exit 3'
	try prlimit --as=24000000 run-cached -n --cache-status any --trace -c "$script"
	gave 3 finished
	said 'ran out of memory; not stored'
fi

begin 'two streams into one log'
printf 'out:\n\t@for i in $$(seq 150); do echo out $$i; echo err $$i >&2; echo more >&2; done; syscalls no-wait line; seq 3000; cp Makefile $@\n' >Makefile
make >bare 2>&1
for verdict in miss hit; do
	build-cached make -B >log 2>&1
	ok "keep their order in a $verdict" cmp log bare
done
try build-cached -v make -B
is "$(cat "$OUT"):$(grep -c '1 hit' "$ERR")" "$(make -B 2>/dev/null):1" 'and can still be told apart'
printf 'out:\n\t@for i in $$(seq 150); do echo out $$i; echo err $$i >&2; done; cp Makefile $@\n' >Makefile
is "$(script -qec 'build-cached make -B' /dev/null | grep -v ^build-cached)" "$(script -qec 'make -B' /dev/null)" 'as they do at a terminal'

begin 'a step that syncs its log'
printf 'out:\n\t@sync /dev/stdout && cp Makefile $@\n' >Makefile
try build-cached make
gave 0 ''

begin 'a reader that waits for the command'
is "$(timeout 20 run-cached --trace -c 'seq 900000 & sleep 0.2; : >flag; wait' | { await test -e flag && wc -l; })" 900000 'does not stall it'

begin 'advice on an output outside the root'
mkdir src out && cd src && echo 'int x;' >x.c && printf '../out/x.o: x.c\n\tcc -c -o $@ x.c\n' >Makefile
try build-cached --why make -s
is "$(sed -n 's/.*outside the root; //p' "$ERR")" "use --root $CASE/work" 'names a root, and nothing else'
for _ in 1 2; do rm ../out/x.o && try build-cached -v --root "$CASE/work" make -s; done
is "$(ls ../out):$(grep -c '1 hit' "$ERR")" x.o:1 'which gives a hit with the product'
for _ in 1 2; do rm ../out/x.o && build-cached --exclude '../out/*' make -s; done
is "$(ls ../out)" x.o 'nor is it lost by --exclude'

begin 'an interrupt while a step waits at the tracer'
printf 'all: 1.o 2.o 3.o 4.o\n%%.o:\n\t@echo head >$@; while :; do echo more >>$@; done\n' >Makefile
left=0
for _ in 1 2 3 4 5 6 7 8; do
	perl -e '$SIG{INT} = "DEFAULT"; setpgrp; exec @ARGV' build-cached make -j4 2>/dev/null &
	await test -s 1.o -a -s 2.o -a -s 3.o -a -s 4.o
	kill -INT -$! && wait $!
	left=$((left + $(find . -name '*.o' -empty | wc -l)))
	rm -f ./*.o
done
is $left 0 'leaves no empty target'
printf '.PRECIOUS: out\nout:\n\t@trap ": >trapped; exit 1" INT; echo half >$@; : >ready; sleep 60\n' >Makefile
perl -e '$SIG{INT} = "DEFAULT"; setpgrp; exec @ARGV' build-cached make 2>/dev/null &
await sh -c "test -e ready && pgrep -g $! -x sleep"
kill -INT -$! && wait $!
is "$(cat out):$(ls trapped)" half:trapped 'but a precious one, and what a trap makes'

finish
