#!/bin/sh
# What other distributions, C libraries and containers do differently.
# shellcheck disable=SC2016
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=t/traced.sh
. "$TOP/t/traced.sh"

begin 'random bytes by way of the vDSO'
traced miss 'are not to be had' syscalls droppable granted
gave 0 refused

begin 'functions that have several versions'
cat >versions.c <<'END'
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
int main(void)
{
	char *path = realpath("/dev/null", NULL), *argv[] = { "./text", NULL };
	int pid;

	return printf("%s %d\n", path ? path : "none", posix_spawn(&pid, *argv, NULL, NULL, argv, argv + 1)) < 0;
}
END
echo true >text && chmod +x text && cc -o versions versions.c
is "$(rc --trace ./versions)" "$(./versions)" 'act as they do bare'
traced hit 'and hit' ./versions
if can_preload && have objdump; then
	libc=$(ldd ./versions | awk '/libc\.so/ { print $3 }')
	objdump -T "$BUILD"/lib/gts-cache/*.so | awk '$4 == ".text" { print $NF }' | sort -u >ours
	objdump -T "$libc" | awk '$4 == ".text" { print $NF }' | sort | uniq -d | comm -12 - ours >several
	is "$(grep -vx -e realpath -e clock_gettime -e 'posix_spawnp\?' several)" '' 'are all known'
fi

begin 'a utility that fits itself to the machine'
mkdir ../bin && seq 3 >n
cat >sizer.c <<'END'
#include <stdio.h>
int main(void)
{
	fopen("/proc/self/cgroup", "r");
	fopen("/sys/fs/cgroup/cpu.max", "r");
	return !fopen("/proc/cpuinfo", "r");
}
END
cc -o ../bin/zstd sizer.c
traced miss 'is stored' ../bin/zstd n
traced hit 'and hits' ../bin/zstd n
unstored 'reads /proc/meminfo' sort /proc/meminfo
unstored 'reads /proc/meminfo' -c 'sort </proc/meminfo'
unstored 'state of its process' cat /proc/self/cgroup
traced miss 'nproc is stored' nproc
traced hit 'and hits' nproc
is "$(taskset -c 0 run-cached --trace nproc)" 1 'but follows the processors that it may use'
if [ "$(id -u)" -eq 0 ] && unshare -m true; then
	try unshare -m sh -c 'mount -t tmpfs none /sys/fs/cgroup && echo 50000 100000 >/sys/fs/cgroup/cpu.max && run-cached -v --trace nproc'
	said 'miss'
fi

begin 'programs under other names'
mkdir ../bin
for name in gnudate uu-date date.coreutils; do
	printf 'int main(void) { return 0; }' | cc -xc -o "../bin/$name" -
	unstored 'reads the clock' "../bin/$name"
done
cp ../bin/gnudate ../bin/anything && ln -s anything ../bin/date
unstored 'reads the clock' ../bin/date
echo 1 >f && printf '#include <sys/stat.h>\nint main(void) { struct stat st; return stat("f", &st); }' | cc -xc -o cat-2 -
cp cat-2 ../bin/cat-2 && cp cat-2 ../bin/examiner && ln -s examiner ../bin/cat
for program in ../bin/cat-2 ./cat-2 ../bin/cat; do rc --trace $program; done
touch -d yesterday f
traced hit 'an installed one with its version is known' ../bin/cat-2
traced miss "the project's own is not" ./cat-2
traced miss 'nor is one that is only called so' ../bin/cat

for container in container old-container; do
	begin "in a $container"
	echo 'int x;' >x.c
	printf 'all: macros x.o copy\nmacros:\n\tcc -dM -E - </dev/null >$@\ncopy:\n\tcat >$@\n' >Makefile
	set -- syscalls $container
	[ "$(id -u)" -ne 0 ] || set -- "$@" setpriv --bounding-set=-sys_admin,-sys_ptrace
	"$@" build-cached make -s && rm macros x.o copy
	echo input | try "$@" build-cached -v make -s
	said '2 hit, 0 missed, 1 cannot'
	is "$(cat copy)" input 'a step that read the inherited /dev/null was not stored'
done

finish
