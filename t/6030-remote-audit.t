#!/bin/sh
# What --audit has shown to be wrong does not come back from the shared cache.
# shellcheck disable=SC2016
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=t/servers.sh
. "$TOP/t/servers.sh"
at_exit() { stop_servers; }
needs 'a build with libcurl' test -x "$BUILD/bin/gts-cache-remote"

# The tool prints $WORD, which is in no key.
remote_case() {
	begin "$1"
	export GTS_CACHE_REMOTE="${2:-file://$CASE/shared}"
	printf '#!/bin/sh\necho "$WORD"\n' >tool && chmod +x tool
}

# on MACHINE MODE WORD COMMAND...: run it with that machine's cache.
on() {
	machine=$1 mode=$2 word=$3
	shift 3
	try env GTS_CACHE_DIR="$CASE/$machine" GTS_CACHE_REMOTE_MODE="$mode" WORD="$word" "$@"
}

remote_case 'a remote that is only read'
on here read old run-cached ./tool
on other read-write old run-cached ./tool
on here read new run-cached --audit ./tool
gave 125 new
key=$(hash-key ./tool)
on here read new gts-cache-remote pull "$key"
gave 1 ''
said 'an audit has shown'
on here read new run-cached --read-only ./tool
gave 0 new
on here read new run-cached ./tool
gave 0 new
quiet
on empty read new run-cached ./tool
gave 0 old
on here read new gts-cache-remote withdraw "$key"
gave 0 ''
on emptier read new run-cached ./tool
gave 0 new

remote_case 'another result under the same key'
on here read-write old run-cached ./tool
on other write new run-cached ./tool
on here read-write new run-cached --audit ./tool
gave 125 new
on here read unused run-cached ./tool
gave 0 new
on empty read unused run-cached ./tool
gave 0 new

withdraws() {
	on other read-write old run-cached ./tool
	on here read-write old run-cached --audit ./tool
	on first read unused run-cached ./tool
	gave 0 old
	on here read-write new run-cached --audit ./tool
	gave 125 new
	said 'audit: standard output differs'
	on second read new run-cached ./tool
	gave 0 new
	quiet
	on here read-write new run-cached ./tool
	on third read unused run-cached ./tool
	gave 0 new
}

remote_case 'a directory that may be written'
withdraws

remote_case 'signed records'
echo secret >"$CASE/key" && export GTS_CACHE_REMOTE_KEY_FILE="$CASE/key"
withdraws
unset GTS_CACHE_REMOTE_KEY_FILE

if PATH=$PATH:/usr/sbin have nginx; then
	start_nginx "$SCRATCH/nginx"
	export NETRC="$SCRATCH/nginx/netrc"
	remote_case 'a server that may be written' "$HTTP/audit"
	withdraws
else
	skip 'no nginx'
fi

for mode in read read-write; do
	remote_case "a build with the mode $mode"
	{ can_trace && can_preload; } || { skip 'cannot follow a build' && continue; }
	printf 'all: word copy\nword:\n\t./tool >$@\ncopy:\n\tcp tool $@\n' >Makefile
	set -- build-cached -v --ignore-env WORD
	on other read-write old "$@" make -s && rm word copy
	on here "$mode" new "$@" --audit make -s && rm word copy
	gave 125 ''
	# With no entry left, the build fetches those of its steps in advance.
	find "$CASE/here" -maxdepth 1 -type f ! -name CACHEDIR.TAG -delete
	machine=here
	[ "$mode" = read ] || machine=empty
	on $machine read new "$@" make -s
	is "$(cat word)" new 'runs the step that was wrong'
	said '1 hit, 1 missed'
done

# checked MACHINE MODE WORD RESULT WHAT OPTION...: the status, and how many files the tool got.
checked() {
	machine=$1 mode=$2 word=$3 result=$4 what=$5
	shift 5
	printf 'a\nb\n' | on "$machine" "$mode" "$word" xargs-cached -v -n1 --ignore-env WORD "$@" -c 'grep -q "$WORD" "$@"'
	is "$(cat "$CASE/status"):$(sed -n 's|^cache: .* / \([0-9]*\) miss|\1|p' "$ERR")" "$result" "$what"
}

for how in read read-write; do
	remote_case "passes with the mode $how"
	can_trace || { skip 'cannot trace' && continue; }
	echo old >a && echo old new >b
	checked other read-write old 0:2 'are shared'
	checked here $how new 0:0 'and hit'
	checked here $how new 123:2 'until an audit' --audit
	for _ in 1 2; do checked here $how new 123:1 'drops the wrong one for good'; done
	[ $how = read ] || checked empty read new 123:1 'for every machine'
	checked here $how old 0:1 'a real pass'
	checked here $how old 0:0 'counts again'
done

finish
