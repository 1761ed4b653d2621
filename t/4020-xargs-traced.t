#!/bin/sh
# xargs-cached: a pass rests on all that the tool read. With LONG=1, for more real tools.
# shellcheck disable=SC2016
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"
needs 'seccomp user notification' can_trace

# checked RESULT WHAT ARG...: the status and the number of files that were checked, for those in $files.
checked() {
	result=$1 what=$2
	shift 2
	# shellcheck disable=SC2086
	printf '%s\n' $files | try xargs-cached -v "$@"
	is "$(cat "$CASE/status"):$(sed -n 's|^cache: .* / \([0-9]*\) miss|\1|p' "$ERR")" "$result" "$what"
}

# tool EXTENSION TEXT CONFIG SETTING COMMAND...: files with TEXT pass, unless CONFIG has SETTING.
tool() {
	extension=$1 text=$2 config=$3 setting=$4
	shift 4
	begin "$1"
	have "$1" || { skip "no $1" && return; }
	mkdir -p one/sub && cd one && files="a.$extension sub/b.$extension"
	[ "$1" != eslint ] || echo 'module.exports = [{}];' >eslint.config.js
	for file in $files; do printf '%b\n' "$text" >"$file"; done
	checked 0:2 'checks' --root . "$@"
	printf '%b\n' "$text" >"sub/c.$extension" && files="$files sub/c.$extension"
	checked 0:1 'a new file alone' --root . "$@"
	cp -R ../one ../two && printf '%b\n' "$setting" >"$config"
	checked 123:3 "fails under $config" --root . --why "$@"
	ok 'which --why names' grep -q "why: .*${config##*/}" "$ERR"
	rm "$config" && cp -R ../two/. .
	checked 0:0 'and has its passes again without that' --root . "$@"
	cd ../two && mkdir ../home || exit
	HOME=$CASE/work/home checked 0:0 'as has a clone' --root . "$@"
	HOME=$SCRATCH
}

tool sh '#!/bin/sh\nx=1\necho "$x"' sub/.shellcheckrc 'enable=require-variable-braces' shellcheck
tool c 'int *p;' sub/.clang-format 'PointerAlignment: Left' clang-format -n -Werror
if [ -n "${LONG-}" ]; then
	tool py 'x = "a long text"' .flake8 '[flake8]\nmax-line-length = 9' flake8
	tool py 'x = f(1000, 2000)' pyproject.toml '[tool.black]\nline-length = 9' black -q --check
	tool js 'var x = 1;' eslint.config.js 'module.exports = [{ rules: { "no-var": "error" } }];' eslint
	tool js 'var x = 1;' sub/.prettierrc 'semi: false' prettier --check
fi

begin 'a header'
echo 'int f(void);' >h.h && printf '#include "h.h"\nint g(void) { return f(); }\n' >a.c && files='a.c h.h'
checked 0:2 'that is listed too' cc -fsyntax-only
checked 0:0 'has passed' cc -fsyntax-only
echo 'int f(int);' >h.h
checked 123:2 'fails the file that includes it' cc -fsyntax-only

begin 'what a tool finds around the project'
printf '#!/bin/sh\n. "$0.lib"\n' >"$CASE/lint" && chmod +x "$CASE/lint"
echo '! test -e "$HOME/.strict" && ! test -e ../.strict && test -z "$STRICT"' >"$CASE/lint.lib" && : >a && files=a
set -- --root . "$CASE/lint"
checked 0:1 'passes' "$@"
checked 0:0 'and has passed' "$@"
mkdir home && : >home/.strict
(HOME=$PWD/home && echo a | xargs-cached "$@")
is $? 123 'another HOME counts'
: >../.strict
checked 123:1 'as does a file above' "$@"
rm ../.strict
checked 0:1 'passes' -f "$@"
echo a | STRICT=1 xargs-cached "$@"
is $? 123 'and a variable'
echo false >"$CASE/lint.lib"
checked 123:1 'and an upgrade behind a launcher' "$@"

begin 'the shared cache'
if have gts-cache-remote; then
	mkdir one && echo 1 | tee one/a >one/b && cp -R one two && echo 2 >two/b && files='a b'
	export GTS_CACHE_REMOTE="file://$CASE/shared" GTS_CACHE_REMOTE_MODE=read-write
	cd one && checked 0:2 'gets the passes' --root . grep -q .
	cd ../two && checked 0:1 'and spares a fresh checkout those' --cache-dir "$CASE/second" --root . grep -q .
	unset GTS_CACHE_REMOTE
else
	skip 'no libcurl'
fi

begin 'without a tracer'
: >a && files=a
checked 0:1 'passes' --no-trace true
checked 0:1 'which do not serve a traced run' true
: >b && echo b | xargs-cached --no-trace true
echo b | try syscalls no-seccomp xargs-cached -v true
is "$(tr '\n' ' ' <"$ERR" | grep -c 'cannot trace.* 1 hit')" 1 'but serve where tracing is refused, as -v says'

begin '--only-silent'
echo fine >a && echo hm >b && files='a b'
set -- --only-silent -c 'grep -H hm "$@"; true'
checked 0:2 'checks' "$@"
checked 0:1 'and checks again what it printed about' "$@"
gave 0 b:hm
for n in 2 2 2 1; do checked 0:$n 'also if it gives no name' --no-trace --only-silent -c 'grep -h hm "$@"; true'; done
echo 'also incl' >a && echo hm >incl
for _ in 1 2 3 4; do checked 0:2 'or names another file that it read' --only-silent -c 'grep -H hm "$@" $(sed -n "s/^also //p" "$@"); true'; done

begin 'a configuration above the checkout'
for top in lax strict; do mkdir -p $top/app && echo $top >$top/rc && : >$top/app/a; done
files=a && set -- --root . -c 'cat "$@" && grep -q lax "${PWD%/*}/rc"'
cd lax/app && checked 0:1 'passes' "$@"
checked 0:0 'and has passed' "$@"
cd ../../strict/app && checked 123:1 "but not by another checkout's" "$@"

begin '--why and -v'
: >a && echo 1 >rc && echo a | xargs-cached -d rc true && echo 2 >rc
echo a | try xargs-cached --why -d rc true
said 'why: file rc changed'
echo 1 >a && echo a | try xargs-cached --why -d rc true
said 'why: file a changed'
echo a | try xargs-cached -v --each false
ok 'a failure under --each is named' grep -q 'a: failed with status 1' "$ERR"
ok 'a terminal gets a hint' sh -c 'script -qec "xargs-cached true" /dev/null | grep -q "file names from the terminal"'

begin '--each and a tree'
export GTS_CACHE_IGNORE_ENV=ASAN_OPTIONS
mkdir tree && : >tree/f && touch a b c && printf '%s\n' a b c >list && xargs-cached --each -d tree true <list
if have strace; then
	ASAN_OPTIONS=detect_leaks=0 strace -f -o calls xargs-cached --each -d tree true <list
	is "$(grep -c 'open.*"tree"' calls)" 1 'which is listed once'
else
	skip 'no strace'
fi

finish
