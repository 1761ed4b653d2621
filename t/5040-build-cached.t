#!/bin/sh
# build-cached, with real makes and compilers.
# shellcheck disable=SC2016
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=t/traced.sh
. "$TOP/t/traced.sh"

# built COUNTS WHAT ARG...: build, and find these numbers of hits and misses.
built() {
	counts=$1 what=$2
	shift 2
	try build-cached -v "$@"
	is "$(cat "$CASE/status"):$(sed -n 's/^build-cached: \([0-9]*\) hit, \([0-9]*\) missed.*/\1 \2/p' "$ERR")" "0:$counts" "$what"
}

project() {
	mkdir -p "$1/lib" "$1/app" && git init -q "$1"
	echo 'int f(void) { return 0; }' >"$1/lib/f.c"
	echo 'int f(void); int main(void) { return f(); }' >"$1/app/main.c"
	printf 'all:\n\t@echo building\n\t$(MAKE) -C app\nclean:\n\trm -f */*.[oa] app/prog\n' >"$1/Makefile"
	printf 'prog: main.o ../lib/f.a\n\tcc -o $@ $^\n%%.a: %%.o\n\trm -f $@ && ar rc $@ $<\n.SECONDARY:\nCFLAGS = -I/opt/make/install\n' >"$1/app/Makefile"
}

begin 'a project'
project 'one two' && project other && cd 'one two' || exit
make -s >/dev/null && mv app/prog ../bare && make -s clean
built '0 4' 'misses' make -s -j2
built '0 0' 'is cleaned' make -s clean
built '4 0' 'hits' make -s -j2
gave 0 building
ok "with the bare build's bytes" cmp app/prog ../bare
ok 'and make is content' make -q -C app
is "$(gts-cache-stats | awk '$1 == "misses" { print $2 }'):$(gts-cache-stats | grep -cw -e cc -e ar)" 4:2 'is counted by tool'
is "$(gts-cache-list --command ar | grep -c .):$(gts-cache-stats | grep -cw sh)" 2:0 'and found by it, also behind a shell'
sed -i s/0/1/ lib/f.c
built '0 3' 'follows an edit' --why make -s
ok 'which --why names' grep -q 'why: .* in 1: file .*lib/f.c changed' "$ERR"
sed -i s/1/0/ lib/f.c
built '3 0' 'and its undoing' make -s
built '0 4' 'runs again with --force' --force make -s -B
built '1 0' 'and what --never matches' --never cc make -s -B
built '0 0' 'only prints with -n' make -n -B
cd ../other || exit
built '4 0' 'is shared with another checkout' make -s

begin "the makefile's own shell"
printf 'SHELL = bash\n.SHELLFLAGS = -o pipefail -c\nfails:\n\tfalse | sort >$@\nname:\n\techo $(SHELL) $$LD_PRELOAD $$GTS_CACHE_BUILD >$@\n' >Makefile
try build-cached make -s fails
gave 2 ''
build-cached make -s name
is "$(cat name)" bash 'and environment are kept'
rm fails
ok 'a failure is ignored with -i' build-cached make -s -i fails
printf '.ONESHELL:\nout:\n\t@x=1\n\t@echo $$x >$@\n' >Makefile
build-cached make -s
is "$(cat out)" 1 'as is .ONESHELL'
rm out && built '1 0' 'whose script hits' make -s

begin 'a make that a script starts'
echo 'int x;' >x.c && printf '#!/bin/sh\nexec env -i PATH="$PATH" GTS_CACHE_DIR="$GTS_CACHE_DIR" make -s x.o\n' >inner && chmod +x inner
printf 'all:\n\t./inner\n' >Makefile
for counts in '0 0' '0 1' '1 0'; do
	built "$counts" 'is cached from the second build on' make -s
	rm x.o
done
built '1 0' 'as it is below a script alone' ./inner

begin 'steps that always run'
: >f && printf 'all:\n\t@grep TracerPid /proc/self/status >/dev/null; grep Seccomp: /proc/self/status\nput:\n\tinstall f $@\ncopy:\n\tcat >$@\n' >Makefile
build-cached make >/dev/null
is "$(build-cached make)" "$(make)" 'are not traced again'
for word in one two; do
	built '0 0' 'an install' make -s -B put
	echo $word | build-cached make -s -B copy
	is "$(cat copy)" $word 'one that reads its input'
done

begin 'a terminal'
echo 'int f(void) { int unused; return 0; }' >a.c && echo 'int b;' >b.c
at_terminal() { TERM=xterm script -qec "build-cached make -s -B CFLAGS=-Wall a.o b.o" /dev/null; }
at_terminal >/dev/null && at_terminal >seen
is "$(grep -c '\[01;35m.*warning' seen):$(grep -c '2 hit, 0 missed' seen)" 1:1 'keeps its colours, and gets the counts'
built '1 1' 'a pipe shares only what was silent' make -s -B CFLAGS=-Wall a.o b.o

begin 'ninja'
if have ninja; then
	echo 'int x;' >x.c
	printf 'rule cc\n command = cc -MD -c $in\n depfile = x.d\n deps = gcc\nbuild x.o: cc x.c\n' >build.ninja
	built '0 1' 'misses' ninja
	rm x.o
	built '1 0' 'hits' ninja
	is "$(ninja -n)" 'ninja: no work to do.' 'and is content'
else
	skip 'no ninja'
fi

begin 'lines that only tidy up'
printf 'all:\n\tmkdir d 2>/dev/null || test -d d\n\t[ -d d ] && { echo hi >&2; }\n\techo 1 2>/dev/null >d/null\n\tmv d/null f && ln -sf f g\n' >Makefile
built '0 1' 'are told from one that makes a file' --why make -s
is "$(grep -c 'why: .* cannot be cached' "$ERR"):$(cat g)" 0:1 'and are not even traced'

begin 'a directory as a target'
for recipe in 'rm -rf out; mkdir -p out/sub; cp in out/sub/p' 'mkdir -p out/sub; cp in out/new; mv out/new out/sub/p'; do
	printf 'result: out\n\tcat out/sub/p >$@\nout: in\n\t%s\n' "$recipe" >Makefile
	seen=
	for n in 1 2 3; do echo $n >in && build-cached make -s && seen=$seen$(cat result); done
	echo 2 >in
	built '2 0' 'hits' make -s
	is "$seen$(cat result):$(make -q && echo content)" 1232:content "and is made new by: $recipe"
done

begin 'LD_PRELOAD'
printf 'all:\n\t@echo $(origin LD_PRELOAD) $(LD_PRELOAD) $(GTS_CACHE_BUILD)\n\t@cp Makefile copy\n' >Makefile
built '0 1' 'is followed' make
gave 0 undefined
is "$(LD_PRELOAD=libm.so.6 build-cached make)" 'environment libm.so.6' "and make sees only the user's own"

begin 'libtool'
if have libtool; then
	echo 'int a;' >a.c && echo 'int b;' >b.c
	printf '%%.lo: %%.c\n\tlibtool --quiet --tag=CC --mode=compile cc -c $<\n' >Makefile
	printf 'looks: b.c\n\tls -d .libs >$@ 2>&1; libtool --quiet --tag=CC --mode=compile cc -c $<\n' >>Makefile
	built '0 2' 'misses' make a.lo b.lo
	mv .libs first && rm ./*.lo ./*.o
	built '2 0' 'hits, though another step is now the one to make .libs' make b.lo a.lo
	ok 'with the same objects' diff -r first .libs
	built '0 1' 'misses on a step that looks for .libs itself' make looks
	rm -r looks .libs
	built '0 1' 'and again once that is gone' make looks
else
	skip 'no libtool'
fi

begin 'where it cannot work'
echo 'int a;' | tee a.c >b.c
try syscalls no-seccomp build-cached make -s -j2 a.o b.o
said 'cannot trace: Operation not permitted; running uncached'
ok 'the build runs as usual' rm a.o b.o
echo 'int main(void) { return 3; }' | cc -static -xc -o make -
try build-cached ./make
gave 3 ''
said 'linked statically'
try build-cached no-such-command
gave 127 ''
try build-cached --root nowhere make
said 'root: nowhere: No such file'

begin 'a cache that cannot be written'
printf 'all: 1.out 2.out 3.out 4.out\n%%.out:\n\tseq $* >$@\n' >Makefile
mkdir -m 500 "$GTS_CACHE_DIR"
try unprivileged env TMPDIR="$PWD/none" build-cached make -s -j4
sed -i '/^make: .*\(TMPDIR\|temporary directory\)/d' "$ERR" # make 4.4 has its own word on that
said 'Permission denied; running uncached'
is "$(cat ./*.out | grep -c .)" 10 'and the build is whole'

begin 'a program under ASan, which refuses a preloaded library'
needs_no_cache
if echo 'int puts(const char *); int main(void) { return puts("ran") < 0; }' | cc -fsanitize=address -xc -o checked - 2>/dev/null; then
	printf 'out:\n\tASAN_OPTIONS=detect_leaks=0 ./checked >$@\n' >Makefile
	# A build-cached under ASan must itself be let off: see lib.sh.
	sanitized || unset ASAN_OPTIONS
	try build-cached sh -c './checked && make -s && cat out'
	is "$(cat "$CASE/status" "$OUT" "$ERR" | xargs)" '0 ran ran' 'runs as usual, in a script and in a recipe'
else
	skip 'no ASan'
fi

begin 'an interrupt'
needs_no_cache
printf 'out:\n\techo half >$@; echo $$$$ >pid; exec sleep 60\n' >Makefile
perl -e '$SIG{INT} = "DEFAULT"; setpgrp; exec @ARGV' build-cached make -s 2>/dev/null &
await test -s pid
kill -INT -$!
wait $!
is "$?:$(ls):$(entries):$(kill -0 "$(cat pid)" 2>&1 | grep -c .)" "130:$(printf 'Makefile\npid'):0:1" 'leaves no output and no process'

begin 'cached.mk with a tracer'
mkdir first second && echo 'int n = 1;' >second/h.h && echo OLD >blob && echo 1 >stamp
printf '#include <h.h>\n__asm__(".incbin \\"blob\\"");\n' >m.c
cat >Makefile <<END
include $TOP/contrib/make/cached.mk
m.o: m.c stamp ; \$(cached-cc) cc -Ifirst -isystem second -g -gsplit-dwarf -MMD -c \$<
lib.a: ; \$(cached) ar rc \$@ m.o
END
verdict() { rm -f m.o m.d m.dwo && make -s CACHED_FLAGS=-v 2>&1 | cut -d' ' -f2; }
is "$(verdict):$(verdict):$(echo m.*)" 'miss:restore:m.c m.d m.dwo m.o' 'restores side outputs'
for change in 'echo 2 >stamp' 'echo NEW >blob' 'echo "int n;" >second/h.h' 'echo "int m;" >first/h.h'; do
	eval "$change"
	is "$(verdict)" miss "misses after $change"
done
make -s lib.a && rm lib.a && ar rc lib.a blob && make -s -B lib.a
is "$(ar t lib.a | xargs)" 'blob m.o' 'updates an archive in place'
for _ in 1 2; do rm -f now && rc -n --try-trace -p now -c 'date +%N >now' && cat now; done >both
is "$(sort -u both | grep -c .)" 1 'stores what tracing alone would refuse'

finish
