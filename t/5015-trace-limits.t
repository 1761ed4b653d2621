#!/bin/sh
# What run-cached --trace refuses to store, and what only looks like that.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=t/traced.sh
. "$TOP/t/traced.sh"

begin 'what cannot be replayed'
mkdir d && echo 1 >f
unstored 'written outside' -c 'echo x >../elsewhere'
unstored 'directory was renamed' mv d e
unstored 'was appended to' -c 'echo more >>f'
ln f other
unstored 'hard link' ln f g
traced miss 'io_uring is refused, which programs are ready for' syscalls io_uring x
unstored 'cannot be followed' syscalls other-abi x
unstored '\(outlives\|background\)' -c 'sleep 0.3 >/dev/null 2>&1 &'
unstored 'not its own' -c "kill -0 $$"
unstored 'inherited descriptor' -c 'cat <&3' 3<f
unstored 'reads /proc/uptime' cat /proc/uptime
set -- perl -MSocket -e 'socket S, AF_INET, SOCK_STREAM, 0; bind S, sockaddr_in 0, INADDR_LOOPBACK'
traced miss 'a bind alone is no use of the network' "$@"
set -- perl -MSocket -e "$4; listen S, 1"
unstored 'uses the network, and there is no --ttl' "$@"
traced miss 'the network is allowed with --ttl' --ttl 1h "$@"

begin 'an input that another process edits'
echo 1 >f
rc -v --trace --exclude go -c 'cat f; until test -e go; do sleep 0.02; done' >log 2>"$ERR" &
await test -s log
echo 2 >f && : >go
wait
unkept '.*f: changed during the run'

begin 'where tracing is refused'
for _ in 1 2; do
	echo in | try syscalls no-seccomp run-cached --trace counted cat
	gave 0 in
	said 'cannot trace: Operation not permitted'
done
ran 2

begin 'a socket that goes nowhere'
traced miss 'is no use of the network' perl -MSocket -e 'socket S, AF_INET, SOCK_STREAM, 0'
traced miss 'nor is one for datagrams' perl -MSocket -e 'socket S, AF_INET, SOCK_DGRAM, 0'
unstored 'uses the network' perl -MSocket -e 'socket S, AF_INET, SOCK_DGRAM, 0;
	bind S, sockaddr_in 0, INADDR_LOOPBACK; send S, "x", 0, getsockname S'

begin 'a terminal'
for word in one two; do
	echo $word | script -qec "run-cached --trace -c 'head -1 >answer'" /dev/null >/dev/null
	is "$(cat answer)" $word 'stays, and a run that reads it is not stored'
done
for _ in 1 2; do script -qec "run-cached --trace --exclude '$RUNS' counted sh -c 'echo a | cat'" /dev/null >/dev/null; done
ran 1 'one that does not is'

begin 'a volatile result'
traced miss 'is stored with --ttl' --ttl 1h cat /proc/uptime
unstored 'there is no --ttl' cat /proc/uptime

begin 'files that a report cannot vouch for'
mkdir d && echo 1 | tee d/f >f && mkfifo fifo && cp /bin/true setuid && chmod u+s setuid
unstored 'a device or FIFO' -c ': <>fifo'
traced miss 'but for an excluded one' --exclude fifo -c ': <>fifo'
traced miss "or the command's own" -c 'mkfifo own; : <>own; rm own'
unstored 'extended attribute' syscalls xattr f
unstored 'another root' syscalls in-root d /f
unstored 'a setuid or setgid program' env ./setuid
unstored 'cannot trace: it is setuid' ./setuid
unstored 'used after it was removed' -c 'mkdir t; cd t; rmdir ../t; test -e ../f'
unstored 'a file where there was a directory' -c 'rm -r d; : >d'
unstored 'inherited descriptor' perl -e 'open F, ">&=3"; truncate F, 0' 3<>f
unstored '/proc/loadavg: written' perl -MFcntl -e 'sysopen F, "/proc/loadavg", O_WRONLY'
unstored "reads /proc/$$" test -e /proc/$$
unstored 'calls msgsnd' perl -e 'msgsnd 2147483647, pack("l!", 1), 0'
traced miss 'a bad address is only a failed call' syscalls bad-address x

begin 'a process that hides its memory'
echo 1 >f && cp "$BUILD/t/tools/syscalls" .
try unprivileged env GTS_CACHE_NO_PRELOAD=1 run-cached -v --trace ./syscalls secret f
gave 0 1
unkept 'a process cannot be inspected'

begin 'local servers'
connect='socket S, AF_UNIX, SOCK_STREAM, 0; connect S, pack_sockaddr_un "socket";'
listen='socket L, AF_UNIX, SOCK_STREAM, 0; bind L, pack_sockaddr_un "socket"; listen L, 1;'
traced miss "one of the command's own does not count" perl -MSocket -e "$listen $connect unlink 'socket'"
traced miss 'one that is not there is an absent file' perl -MSocket -e "$connect"
perl -MSocket -e "$listen"
unstored 'uses the server at .*/socket' perl -MSocket -e "$connect"
traced miss 'unless it is excluded' --exclude socket perl -MSocket -e "$connect"
unstored 'uses a local server' perl -MSocket -e 'socket S, AF_UNIX, SOCK_STREAM, 0; bind S, pack_sockaddr_un "\0$$"'
unstored 'uses the server at' perl -MSocket -e 'socket S, AF_UNIX, SOCK_DGRAM, 0; send S, "x", 0, pack_sockaddr_un "socket"'

# meanwhile CHANGE SCRIPT: make the change while the script waits, which it does after `echo`.
meanwhile() {
	rm -f go ../log
	rc -v --trace --exclude go -c "$2; echo; until test -e go; do sleep 0.02; done; ${3-}" >../log 2>"$ERR" &
	await test -s ../log
	eval "$1" && : >go
	wait
}

begin 'other changes from outside'
mkdir d && echo 1 >f
meanwhile ': >d/new' 'ls d >/dev/null'
unkept '.*/d: changed during the run'
meanwhile ': >flag' 'test -e flag'
unkept '.*/flag: changed during the run'
meanwhile 'echo 2 >f' 'cat f >/dev/null' 'echo x >f'
unkept '.*/f: changed during the run'

begin 'a run-cached that is installed alone'
cp "$BUILD/bin/run-cached" .
try env PATH=/usr/bin:/bin ./run-cached --trace echo hi
gave 0 hi
quiet
is "$(entries)" 1 'traces all the same'

finish
