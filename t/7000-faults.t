#!/bin/sh
# Fail each file system call in turn, and die at each. LONG=1 tries all; else a sample.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

needs strace strace -o /dev/null true
export ASAN_OPTIONS="$ASAN_OPTIONS:detect_leaks=0"
calls=%file,read,write,pread64,close,flock,fchmod,getdents64,ioctl,copy_file_range,splice,lseek,fstat
stride=31
! sanitized || stride=113
[ -z "${LONG-}" ] || stride=1
turn=0 injected=0

script='cat; seq 20000; mkdir -p out/sub; cp in out/sub/a; ln -sf sub/a out/l; echo "out: in" >out.d'
job() { "$@" run-cached -i in -d tree -p out --depfile out.d -c "$script"; }
lint() { "$@" xargs-cached -n2 -c '! grep -H BAD "$@"' <list; }

# Each scenario is a way to set the scene, and a command that takes strace as its prefix.
miss() { job "$@"; }
hit() { job "$@"; }
restore() { job "$@"; }
purge() { "$@" gts-cache-purge --max-size 1; }
flush() { lint "$@"; }
set_up() {
	rm -rf "$GTS_CACHE_DIR" out out.d
	[ "$scenario" = miss ] || cp -a "$CASE/full" "$GTS_CACHE_DIR"
	case $scenario in
	hit) cp -a want out && echo 'out: in' >out.d ;;
	restore) mkdir -p out/sub && echo old >out/sub/a && echo mine >out/mine ;;
	esac
}

files_are_right() { cmp -s in out/sub/a && [ "$(readlink out/l)" = sub/a ]; }
job_is_right() { cmp -s "$OUT" want.out && files_are_right; }

# judge STATUS: print what is wrong after a run with a fault.
judge() {
	[ "$1" != 124 ] || echo hung
	case $scenario in
	miss | hit | restore)
		[ "$1" != 0 ] || job_is_right || echo 'succeeded with a wrong result'
		# A fault in the cache itself must not even show.
		if grep INJECTED trace | grep -qF "$GTS_CACHE_DIR" && ! grep INJECTED trace | grep -q '^write(1'; then
			[ "$1:$(tail -n +2 "$ERR")" = 0: ] || echo 'got in the way'
		fi
		;;
	flush) [ "$1" != 0 ] || echo 'passed a bad file' ;;
	esac
	if [ "$scenario" = restore ]; then
		grep -qx -e old -e data out/sub/a || echo 'left a torn file'
		[ -s out/mine ] || echo 'lost a file'
	fi
	gts-cache-verify --delete >/dev/null || gts-cache-verify
	job >"$OUT" 2>/dev/null && job_is_right || echo 'spoiled the next run'
	[ "$scenario" != flush ] || [ "$(lint 2>/dev/null)" = tree/3:BAD ] || echo 'spoiled the next check'
	[ "$(cat in tree/* | tr -d '\n')" = data12BAD45 ] || echo 'harmed an input'
}

for scenario in miss hit restore purge flush; do
	begin "$scenario"
	echo data >in && mkdir tree && printf '1\n2\nBAD\n4\n5\n' | split -l1 -a1 --numeric-suffixes=1 - tree/
	printf '%s\n' tree/* >list
	job >want.out && mv out want && head -1 list | xargs-cached true && mv "$GTS_CACHE_DIR" "$CASE/full"
	set_up
	$scenario strace -o trace -e trace=$calls >/dev/null
	# Number the calls of each name, from the first that concerns the cache.
	awk -F'(' -v cache="$GTS_CACHE_DIR" '/^[a-z]/ { n[$1]++; on += index($0, cache); if (on) print $1, n[$1] }' trace >points
	ok 'makes calls' test "$(grep -c '' points)" -gt 20
	while read -r call nth; do
		for fault in error=ENOSPC error=EIO error=EINTR signal=KILL; do
			# A real close releases the descriptor even when it fails. A skipped one would not.
			[ "$call" != close ] || [ $fault = signal=KILL ] || continue
			[ $(((turn += 1) % stride)) = 0 ] || continue
			set_up
			($scenario timeout 60 strace -y -o trace -e trace="$call" -e inject="$call:$fault:when=$nth") >"$OUT" 2>"$ERR" </dev/null
			judge $? 2>&1 </dev/null | sed "s|^|$call $nth $fault: |"
			! grep -q -e INJECTED -e 'killed by' trace || injected=$((injected + 1))
		done
	done <points >wrong 2>/dev/null
	is "$(cat wrong)" '' 'survives'
done
echo "# $injected faults injected"
ok 'faults were injected' test $injected -gt 20

finish
