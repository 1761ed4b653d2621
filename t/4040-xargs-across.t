#!/bin/sh
# xargs-cached: tools that work across files, volatile checks, and tracing under --each.
# shellcheck disable=SC2016
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"
needs 'seccomp user notification' can_trace

# checked RESULT WHAT ARG...: the status and the number of files that were checked, of all *.$kind.
checked() {
	result=$1 what=$2
	shift 2
	find . -name "*.$kind" | sort | try xargs-cached -v "$@"
	# shellcheck disable=SC2254
	case $(cat "$CASE/status"):$(sed -n 's|^cache: .* / \([0-9]*\) miss|\1|p' "$ERR") in
	$result) ok "$what" true ;;
	*) is "$(cat "$CASE/status") $(tail -1 "$ERR")" "$result" "$what" ;;
	esac
}
script() { mkdir -p "$(dirname "$1")" && printf '#!/bin/sh\n%s\n' "$2" >"$1" && chmod +x "$1"; }
pages() { for page in $(seq 8); do echo text >"p$page.txt"; done && kind=txt; }
# Each "see NAME" must lead to something.
links='for f; do while read -r verb to; do [ "$verb" != see ] || [ -e "$to" ] || exit 1; done <"$f"; done'

begin 'a script that takes each file alone'
pages && echo 'as p2 has it' >p1.txt && script lint '! grep BAD "$@"'
checked 0:8 'checks' ./lint
for page in 1 2 8; do
	echo more >>p$page.txt
	checked 0:1 'an edit sends one file back' ./lint
done
rm p3.txt && echo text >new.txt
checked 0:1 'as does a new file, and a deleted one none' ./lint

begin 'a script that is listed itself'
pages && script lint.txt '! grep "B[A]D" "$@"'
checked 0:9 'checks' ./lint.txt
echo more >>p7.txt
checked 0:1 'is no sign of working across files' ./lint.txt

for target in p2 p8; do
	begin "a link to $target"
	pages && echo "see $target.txt" >p1.txt && script lint "$links"
	checked 0:8 'passes' ./lint
	checked 0:0 'and has passed' ./lint
	rm $target.txt
	checked '123:*' 'until the page goes' ./lint
done

begin 'a link that comes after the tool was seen to work alone'
pages && script lint "$links"
checked 0:8 'passes' ./lint
echo 'see p2.txt' >p1.txt && echo more | tee -a p2.txt p3.txt >>p4.txt
checked 0:4 'passes' ./lint
rm p2.txt
checked '123:*' 'counts too' ./lint

begin 'an import by way of a file that is not listed'
pages && echo 'via hub' >p1.txt && echo p2.txt >hub
script lint 'for f; do if grep -q via "$f"; then [ -e "$(cat hub)" ] || exit 1; fi; done'
checked 0:8 'passes' ./lint
rm p2.txt
checked '123:*' 'counts' ./lint

begin 'a listed file that the tool loads once, and that no file names'
pages && script lint 'grep -q text p1.txt && ! grep -H BAD $(printf "%s\n" "$@" | grep -v p1) /dev/null'
checked 0:8 'passes' ./lint
echo other >p1.txt
checked 123:8 'counts for all, in its batch and outside' ./lint

begin 'a tool that finds pages by listing them'
pages && script lint 'case $(ls) in *p8*) cat "$@" ;; *) false ;; esac'
checked 0:8 'passes' ./lint
checked 0:0 'and has passed' ./lint
rm p8.txt
checked 123:7 'until one goes' ./lint

begin 'a tool that goes by the size of a file'
pages && echo 1 >types && script lint '[ "$(stat -c %s types)" = 2 ]'
checked 0:8 'passes' ./lint
touch types
checked 0:0 'whatever its time' ./lint
echo 22 >types
checked 123:8 'rests on its content' ./lint

begin 'a known name'
pages && script "$CASE/bin/shfmt" 'exec counted cat "$@"' && cp "$CASE/bin/shfmt" "$CASE/bin/tsc"
cp "$CASE/bin/shfmt" .
checked 0:8 'checks' "$CASE/bin/shfmt"
ran 1 'needs no splitting'
checked 0:8 'checks' ./shfmt
ran 3 "unless the program is the project's own"
checked 0:8 'checks' "$CASE/bin/tsc"
echo more >>p1.txt
checked 0:1 'a formatter gets one file again' "$CASE/bin/shfmt"
checked 0:8 'and a type checker the batch' "$CASE/bin/tsc"

begin 'a known linter that is set up to use types'
pages && : >tsconfig.json && script "$CASE/bin/eslint" 'cat tsconfig.json "$@"'
checked 0:8 'checks' "$CASE/bin/eslint"
checked 0:0 'and has passed' "$CASE/bin/eslint"
echo more >>p1.txt
checked 0:8 'works across files' "$CASE/bin/eslint"

begin 'shellcheck -x'
if have shellcheck; then
	kind='sh' && script a.sh '. ./b.sh' && script b.sh '. ./c.sh' && script c.sh true && script d.sh true
	checked 0:4 'checks' shellcheck -x
	echo true >>d.sh
	checked 0:1 'an edit sends one file back' shellcheck -x
	rm c.sh
	checked '123:*' 'a sourced script counts' shellcheck -x
else
	skip 'no shellcheck'
fi

begin 'a check that asks for the date'
kind=txt && : >a.txt && set -- -c 'date >/dev/null; cat "$@"'
for _ in 1 2; do checked 0:1 'is not kept' "$@"; done
ok 'as -v says' grep -q 'no --ttl' "$ERR"
checked 0:1 'passes with --ttl' --ttl 1h "$@"
checked 0:0 'and is kept' --ttl 1h "$@"
checked 0:1 'but not for a caller without' "$@"
checked 0:1 'nor for longer than asked' --ttl 1ms "$@"

for mode in -P1 --no-trace; do
	begin "--ttl and a steady check ($mode)"
	: >a.txt
	checked 0:1 'passes' $mode --ttl 1h cat
	checked 0:0 'has passed' $mode --ttl 1h cat
	checked 0:0 'for any caller' $mode cat
	checked 0:1 'and expires' $mode --ttl 1ms cat
done

begin '--each'
echo x >a.txt && echo 1 >rc && script conv 'cat rc; cp "$1" made; echo ran >>"$RUNS"'
checked 0:1 'runs' --each --no-trace ./conv
checked 0:0 'hits untraced' --each --no-trace ./conv
rm made
checked 0:1 'which does not serve a traced run' --each ./conv
rm made
checked 0:0 'a run that appends to a log is still stored' --each ./conv
is "$(cat made)" x 'and what it made comes back'
echo 2 >rc
checked 0:1 'rests on what it read' --each ./conv
gave 0 2
for counts in '0 hit / 1 miss' '1 hit / 0 miss'; do
	echo a.txt | try syscalls no-seccomp xargs-cached -v --each cat
	is "$(cat "$OUT"):$(tail -1 "$ERR")" "x:cache: $counts" 'works where tracing is refused'
done
echo a.txt | try xargs-cached -v --each cat
said '0 hit / 1 miss'

begin '--each and results that may change'
: >a.txt && set -- -c 'date +%N; cat "$1"'
for _ in 1 2; do checked 0:1 'a volatile one is not stored' --each "$@"; done
for n in 1 0; do checked 0:$n 'but for --ttl' --each --ttl 1h "$@"; done
for n in 1 0; do checked 0:$n 'or --try-trace' --each --try-trace "$@"; done
checked 0:1 'which serve no other caller' --each "$@"
if have perl && [ -z "${UNAIDED-}" ]; then
	for _ in 1 2; do checked 0:1 'a draw is not replayed' --each perl -e 'print rand'; done
fi

finish
