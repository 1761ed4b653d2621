# shellcheck shell=sh
# Sourced by every test. Each case gets an empty directory and an empty cache.
TOP=$(cd "$(dirname "$0")/.." && pwd -P)
built=${BUILD:-$TOP/build}
unset BUILD # so that it is not exported to a make in a test
BUILD=$built
SCRATCH=$(cd "$(mktemp -d)" && pwd -P) || exit 1
trap 'cd /; at_exit; chmod -R u+rwx "$SCRATCH"; rm -rf "$SCRATCH"' EXIT
trap 'exit 1' HUP INT TERM
exec </dev/null
for name in $(env | sed -n 's/^\(GTS_CACHE_[A-Z_]*\|AWS_[A-Z_]*\|BKT_[A-Z_]*\|LC_[A-Z]*\)=.*/\1/p'); do unset "$name"; done
unset CC CFLAGS CPPFLAGS STATIC ZSTD CURL MAKEFLAGS MFLAGS MAKELEVEL XDG_CACHE_HOME LANG LANGUAGE TZ
[ -z "${UNAIDED-}" ] || export GTS_CACHE_NO_PRELOAD=1
[ -z "${CACHE_OFF-}" ] || export GTS_CACHE_DISABLE=1 AWAIT_TRIES=100
umask 022
export PATH="$BUILD/bin:$TOP/t/tools:$BUILD/t/tools:$PATH" LC_ALL=C HOME="$SCRATCH"
# build-cached is itself started with build.so preloaded, ahead of the sanitizer's library.
export ASAN_OPTIONS="log_path=$SCRATCH/sanitizer:verify_asan_link_order=0" UBSAN_OPTIONS="log_path=$SCRATCH/sanitizer"
count=0 cases=0 title=${0##*/} ERR=/dev/null

at_exit() { :; }

# begin TITLE: start a case.
begin() {
	title=$1 CASE=$SCRATCH/$((cases += 1))
	OUT=$CASE/out ERR=$CASE/err
	export GTS_CACHE_DIR="$CASE/cache" RUNS="$CASE/runs"
	mkdir -p "$CASE/work" && : >"$RUNS" && cd "$CASE/work" || exit 1
}

# is GOT WANTED WHAT
is() {
	if [ "$1" = "$2" ]; then
		printf 'ok %s\n' "$((count += 1)) - $title: $3"
		return
	fi
	printf 'not ok %s\n' "$((count += 1)) - $title: $3"
	printf '%s\n' "$title: $3" "   got: $1" "wanted: $2" | cat - "$ERR" 2>/dev/null | head -40 | sed 's/^/# /' >&2
}

# ok WHAT COMMAND...: the command succeeds.
ok() {
	what=$1
	shift
	if "$@" >"$CASE/said" 2>&1; then
		is yes yes "$what"
	else
		is "status $? $(tail -20 "$CASE/said")" success "$what"
	fi
}

# try COMMAND...: keep its output, errors and status, even from the end of a pipeline.
try() {
	"$@" >"$OUT" 2>"$ERR"
	echo $? >"$CASE/status"
}

# gave STATUS OUTPUT: what the last try did.
gave() { is "$(cat "$CASE/status"):$(cat "$OUT")" "$1:$2" "status $1 and the right output"; }

# said PATTERN: the last try wrote one line of errors, and it matches. quiet: it wrote none.
said() { is "$(grep -c '' "$ERR"):$(grep -c -e "$1" "$ERR")" 1:1 "says $1"; }
quiet() { is "$(cat "$ERR")" '' 'says nothing'; }

# unkept REASON: the last try, with -v, gave that reason, and the cache is indeed empty.
unkept() { is "$(grep -c "not stored: $1" "$ERR"):$(entries)" 1:0 "is not stored: $1"; }

# ran COUNT: how often `counted` has really run in this case.
ran() { is "$(grep -c '' "$RUNS")" "$1" "${2:-$1 real runs}"; }

rc() { run-cached "$@"; }
entries() { gts-cache-list -q | grep -c ''; }
blobs() { find "$GTS_CACHE_DIR/objects" -type f 2>/dev/null | grep -c ''; }
have() { command -v "$1" >/dev/null; }
sanitized() { grep -q fsanitize "$BUILD/flags"; }

# copy_project DIR: enough of a checkout to build.
copy_project() { mkdir -p "$1" && cp -R "$TOP/Makefile" "$TOP/cmd" "$TOP/contrib" "$TOP/lib" "$TOP/t" "$1"; }

# The goals for building a copy: the whole with LONG=1, and else a part, since compiling is slow.
GOALS=$(cd "$TOP" && printf 'build/obj/%s\n' cmd/internal/base/[b-l]*.c | sed 's/c$/o/')
[ -z "${LONG-}" ] || GOALS=all
export GOALS

# flip FILE OFFSET: change one byte of a file, in place.
flip() {
	chmod u+w "$1"
	perl -e 'open F, "+<", shift or die; seek F, $o = shift, 0; read F, $b, 1; seek F, $o, 0; print F $b ^ "\x01"' "$1" "$2"
}

# settle FILE: wait until the stat memo may trust a file, and all that are older.
settle() { await perl -MTime::HiRes=stat,time -e 'exit(time - (stat shift)[10] < 1.1)' "$1"; }

# skip REASON: say that the case cannot be run here. CI must be able to run them all.
skip() {
	if [ -n "${NO_SKIPS-}" ]; then
		is "$1" '' 'cannot be skipped'
	else
		printf 'ok %s\n' "$((count += 1)) # SKIP $title: $1"
	fi
}

# needs_no_cache: say that a case only shows that we are not in the way; see tools/need-the-cache.
needs_no_cache() { printf '# needs no cache - %s:\n' "$title"; }

# needs WHAT COMMAND...: unless the command succeeds, skip the whole file.
needs() {
	what=$1
	shift
	"$@" >/dev/null 2>&1 && return
	skip "needs $what"
	finish
	exit
}

# null_device: print the path of one that a fault cannot take from the whole machine.
null_device() {
	if mknod null c 1 3 2>/dev/null; then echo null; else echo /dev/null; fi
}

can_trace() { trace-deps -o - true | grep -q ^exec; }
can_preload() { grep -q GLIBC_ "$BUILD/lib/gts-cache/build.so"; }
# Without the library any script is in doubt, which only the tests of agreement care about.
if [ -n "${UNAIDED-}" ] || ! can_preload; then export GTS_CACHE_TRUST='*'; fi

# unprivileged COMMAND...: run it without root's powers, with the case's directory as its own.
unprivileged() {
	if [ "$(id -u)" -ne 0 ]; then
		"$@"
		return
	fi
	[ -d "$SCRATCH/bin" ] || { cp -R "$BUILD/bin" "$BUILD/lib" "$SCRATCH/" && cp "$TOP"/t/tools/counted "$SCRATCH/bin/"; }
	chmod 1777 "$SCRATCH" && chown -R 65534 "$CASE"
	PATH="$SCRATCH/bin:/usr/bin:/bin" setpriv --reuid=65534 --regid=65534 --clear-groups "$@"
}

finish() {
	begin 'the sanitizers'
	is "$(cat "$SCRATCH"/sanitizer* 2>/dev/null)" '' 'report nothing'
	echo "1..$count"
}
