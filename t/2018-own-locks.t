#!/bin/sh
# A hit takes the locks that its command took.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=t/traced.sh
. "$TOP/t/traced.sh"

needs strace strace -o /dev/null true
export ASAN_OPTIONS="$ASAN_OPTIONS:detect_leaks=0"

# paused CALL PATH COMMAND...: start a hit, and stop it after that call, on that path unless it is "".
paused() {
	call=$1 path=$2
	shift 2
	rm -f "$CASE/calls"
	strace -D -o "$CASE/calls" ${path:+-P "$path"} -e trace="$call" -e inject="$call:signal=STOP:when=1" \
		run-cached --trace "$@" >"$OUT" 2>"$ERR" &
	await sh -c "grep -q 'stopped by SIGSTOP' '$CASE/calls' || ! kill -0 $!"
}
resume() { kill -CONT $! && wait $! 2>/dev/null; }

# shellcheck disable=SC2016
fcntl='use Fcntl; open L, "+<", shift or die; fcntl L, F_SETLK, $l = pack "ssx28", shift() ? F_WRLCK : F_RDLCK, 0 or exit 1; exit system @ARGV if @ARGV'
can_write() { if perl -e "$fcntl" "$1" 1; then echo free; else echo held; fi; }
can_flock() { if flock -n "$1" true; then echo free; else echo held; fi; }

begin 'a lock file'
set -- flock lock sh -c 'sort list >new; echo a >>new; mv new list'
: >lock && : >list
traced miss 'is no obstacle to storing' "$@"
: >list
traced restore 'nor to a hit' "$@"
: >list
paused fchmod '' "$@"
is "$(can_flock lock) $(can_write lock)" 'held held' 'is held during the restore'
resume
is "$(cat list):$(can_flock lock)" a:free 'and free afterwards'

: >list
exec 9<lock && flock 9
paused flock "$PWD/lock" "$@" 9<&-
echo b >list && flock -u 9 && exec 9<&-
resume
is "$(xargs <list)" 'b a' 'what its last holder did is not lost'

: >list
try flock -o lock run-cached --probe --trace "$@"
gave 1 ''
try rc --probe --trace "$@"
gave 0 ''
try rc -v --audit --trace "$@"
said 'the same'

begin 'a lock that stays held'
: >lock
traced miss 'stored' flock -n lock cp /etc/passwd out
rm out
try flock -o lock run-cached -v --trace flock -n lock cp /etc/passwd out
is "$(cat "$CASE/status"):$(ls)" 1:lock 'is left to the command'
said 'lock: another process has it locked'

begin 'a lock beside the checkout'
mkdir project && cd project || exit
set -- --root . -c 'mkdir ../lock || exit 7; echo 1 >out; rmdir ../lock'
traced miss 'is stored' "$@"
rm out
traced restore 'and taken once, though the entry names it from two places' "$@"

begin 'a lock file that is missing'
set -- flock lock sh -c 'echo 1 >out'
traced miss 'stored' "$@"
rm lock out
paused fchmod '' "$@"
inode=$(stat -c %i lock)
is "$(can_flock lock)" held 'is made and held'
resume
is "$(stat -c %i:%a lock):$(cat out)" "$inode:644:1" 'and stays, as the same file'
rm lock out
paused fchmod '' "$@"
kill -TERM $! && resume
is "$(ls -A)" '' 'but not after an interrupt'

for way in 'mkdir lock' 'ln -s here lock' '(set -C; : >lock)'; do
	begin "a lock by $way"
	set -- -c "$way 2>/dev/null || exit 7; echo 1 >out; rm -r lock"
	traced miss 'stored' "$@"
	rm out
	paused fchmod '' "$@"
	is "$(sh -c "$way" 2>/dev/null || echo held)" held 'is held during the restore'
	resume
	is "$(ls -A)" out 'and removed afterwards'
	rm out
	paused fchmod '' "$@"
	kill -KILL $! && wait $! 2>/dev/null
	ok 'also after a KILL' await test ! -e lock
	sh -c "$way"
	try rc --trace "$@"
	gave 7 ''
done

begin 'a lock in a directory that is missing'
set -- -c 'mkdir -p d && flock d/lock cp /etc/passwd d/out'
traced miss 'stored' "$@"
rm -r d
traced restore 'hits' "$@"
is "$(echo d/*)" 'd/lock d/out' 'with its files'

begin 'an output that is itself locked'
set -- -c 'exec 9<>db; flock 9; echo row >&9'
traced miss 'stored' "$@"
rm db
traced restore 'is made by a hit' "$@"
is "$(cat db)" row 'with its content'
echo old >db
traced miss 'stored' "$@"
echo old >db && inode=$(stat -c %i db)
traced '' 'is not replaced by one' "$@"
is "$(stat -c %i db):$(cat db)" "$inode:row" 'but written by the command'

set -- -p db "$@"
rm db && rc --trace "$@"
ok 'counts as locked also where it is declared' sh -c 'gts-cache-list -q | xargs gts-cache-show | grep -A99 produces:db | grep -q lock:'

begin 'a file that is read under fcntl()'
echo rows >db
# shellcheck disable=SC2016
set -- perl -e 'use Fcntl; open L, "<", "db"; fcntl L, F_SETLK, $l = pack "ssx28", F_RDLCK, 0 or die; open O, ">", "out"; print O <L>'
traced miss 'stored' "$@"
rm out
paused fchmod '' -v "$@"
is "$(can_write db)" held 'keeps writers out during a hit'
ok 'but not readers' perl -e "$fcntl" db 0
resume
said '^run-cached: restore'
rm out
perl -e "$fcntl" db 1 run-cached --trace "$@" 2>/dev/null
is "$(ls)" db 'is not got round while a writer has it'

finish
