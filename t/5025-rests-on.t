#!/bin/sh
# Beyond the content of files: what a traced result rests on, and what it does not.
# shellcheck disable=SC2016
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=t/traced.sh
. "$TOP/t/traced.sh"

begin 'volatile runs'
echo 'char now[] = __TIME__;' >now.c && : >f
unstored 'reads the clock in date' date
unstored 'reads the clock in find' find f -mmin -5
unstored 'uses .RANDOM' bash -c 'echo $RANDOM'
unstored 'state of the system in df' df .
unstored 'expands __DATE__ or __TIME__' cc -c now.c
traced miss 'a fixed date is none' date -d @0
traced miss 'nor a fixed __TIME__' env SOURCE_DATE_EPOCH=1 cc -c now.c

begin 'a lock'
: >lock
traced miss 'that is free' flock -n lock true
traced hit 'is no obstacle' flock -n lock true
try flock -o lock run-cached --trace flock -n lock true
gave 1 ''

begin 'limits and credentials'
for limit in 100 200; do is "$(prlimit --nofile=$limit run-cached --trace -c 'ulimit -n')" $limit 'count'; done
try prlimit --nofile=100 run-cached -v --trace -c 'ulimit -n'
said '^run-cached: hit'
rc --trace id -u >/dev/null
is "$(unprivileged run-cached --trace id -u)" "$(unprivileged id -u)" 'as the user does'

begin 'a file that is only examined'
truncate -s 1T huge
ok 'is not read' timeout 20 run-cached --trace ls -l
traced hit 'and hits' ls -l

begin 'the order of age'
script='echo >z; sleep 0.02; echo >a; sleep 0.02; echo >m; touch -d @1000000000 old'
for verdict in miss restore hit; do
	[ $verdict = hit ] || rm -f a m z old
	traced "$verdict" "after a $verdict" -c "rm -f old; $script"
	is "$(stat -c '%.9Y %n' ./* | sort | cut -d/ -f2 | xargs):$(stat -c %Y old)" 'old z a m:1000000000' 'is that of the run'
done

begin "make's flags"
printf 'all:\n\t@false\n' >Makefile
MAKEFLAGS=i traced miss 'count' make
MAKEFLAGS='i -j1' traced hit 'but for the jobs' make
try rc --trace make
gave 2 ''

begin 'times that do not show'
printf '#pragma once\nint x = 1;\n' >a.h && cp -p a.h b.h && printf '#include "a.h"\n#include "b.h"\n' >a.c
rc --trace gcc -c a.c && touch -d @1 b.h
try rc --trace gcc -c a.c
gave 1 ''
printf '=head1 NAME\n\na - b\n' >a.pod
for year in 2001 2002; do
	touch -d $year-06-15 a.pod
	is "$(rc --trace pod2man a.pod | grep -c "^.TH.*$year-06-1")" 1 'or that show as a date, count'
done
traced hit 'and hit while they stay' pod2man a.pod

begin 'a default access list'
if mkdir d && echo 1 >f && rc --trace cp f d && rm d/f && setfacl -dm o::- d 2>/dev/null; then
	rc --trace cp f d
	is "$(stat -c %a d/f)" 640 'is obeyed'
	setfacl -k d && rm d/f && traced restore 'and the first result hits without it' cp f d
else
	skip 'no setfacl'
fi

begin 'signals'
lost='$SIG{ALRM} = sub {}; Time::HiRes::ualarm(500, 500); $n += !-e "f" for 1 .. 5000; Time::HiRes::ualarm(0); print $n'
: >f
try rc -v --trace perl -MTime::HiRes -e "$lost"
is "$(cat "$OUT")$(grep -c 'not stored: a signal' "$ERR")" "$([ -n "${UNAIDED-}" ] && grep -v '^0$' "$OUT" | sed 's/$/1/' | grep . || echo 00)" \
	'fail no call, or else the run is not stored'
sent='$SIG{TERM} = sub {}; $p = $$; $c = fork or do { kill TERM => $p for 1 .. 3000; exit }; $n += !-e "f" for 1 .. 3000; wait; print $n'
try env GTS_CACHE_NO_PRELOAD=1 run-cached -v --trace perl -e "$sent"
ok 'also when the run sends them itself' grep -q -e '^0$' -e 'not stored: a signal' "$OUT" "$ERR"
try env GTS_CACHE_NO_PRELOAD=1 run-cached -v --trace -c 'for n in $(seq 200); do hash -r; : | : | gzip -n & : | cat; wait; done'
said '(stored)'
ok 'still interrupt a read' timeout 20 run-cached --trace \
	perl -e '$SIG{CHLD} = sub { exit }; pipe R, W; fork or sleep(1), exit; sysread R, $_, 1'

begin 'variables and a compile'
mkdir one two && echo 'int one;' >one/v.h && echo 'int two;' >two/v.h && echo '#include <v.h>' >a.c
export CPATH=one
traced miss 'misses' -c 'cc -c a.c $EXTRA'
STRANGE=1 USER=other TERM=other CI_JOB_ID=2 PATH=$PATH:/nowhere traced hit 'strange ones do not count' -c 'cc -c a.c $EXTRA'
EXTRA=-O2 traced miss 'one that the script names does' --why -c 'cc -c a.c $EXTRA'
ok 'and --why names it' grep -q 'why: variable EXTRA is new' "$ERR"
CPATH=two traced miss 'as one that the compiler reads does' -c 'cc -c a.c $EXTRA'
unset CPATH EXTRA STRANGE

begin 'variables and other programs'
echo 'print $ENV{CI_JOB_ID}' >named.pl
for job in 1 2; do
	export CI_JOB_ID=$job
	is "$(rc --trace perl named.pl | cat)" $job 'one that a file names counts'
	is "$(CI_JOB_ID=job-$job rc --trace perl -e 'print $ENV{uc "ci_job_id"}')" job-$job 'as does one that shows'
done
traced miss 'misses' perl -e 1
CI_JOB_ID=3 traced hit "a job's variable does not count" perl -e 1
OURS=1 traced miss 'misses' --ignore-env 'OUR*' perl -e 1
OURS=2 GTS_CACHE_IGNORE_ENV='OUR*' traced hit 'nor does an ignored one' perl -e 1
try rc --trace --ignore-env A=1 true
said 'takes a name or a glob'
unset CI_JOB_ID OURS GTS_CACHE_IGNORE_ENV

begin "a tool's cache"
mkdir -p "$HOME/.cache/tool" && echo 1 >"$HOME/.cache/tool/data"
set -- perl -e 'open L, ">", "$ENV{HOME}/.cache/tool/log"; print L $$; open D, "$ENV{HOME}/.cache/tool/data"; print <D>'
traced miss 'may be written' "$@"
traced hit 'and is no output' "$@"
echo 2 >"$HOME/.cache/tool/data"
traced miss 'but data in it is an input' "$@"
gave 0 2

begin 'TMPDIR'
mkdir ../tmp && export TMPDIR="$CASE/tmp"
traced miss 'may be littered' -c 'echo x >"$(mktemp)"'
unstored 'named in an output' mktemp
unstored 'written outside' -c 'echo x >"$TMPDIR/wanted"'
unset TMPDIR

begin 'checkouts'
mkdir one two && echo 'int n;' | tee one/a.c >two/a.c
while read -r verdict command; do
	(cd one && rc --trace --root . -c "$command" >/dev/null) && cd two || exit
	traced "$verdict" "$command" --root . -c "$command"
	is "$(cat "$OUT" ./* | grep -ac "$CASE/work/one")" 0 'and the second has no path of the first'
	cd .. && rm -f ./*/a.[od]
done <<'EOF'
restore cc -MD -c "$PWD/a.c"
restore cc -g -ffile-prefix-map="$PWD"=. -c a.c
miss cc -g -c a.c
miss cc -g -gz -c a.c
miss cc -flto -c a.c
miss pwd
miss pwd | gzip >a.o
miss basename "$PWD"
miss pwd | base64 -w0
miss ln -sr /etc/hostname a.o
miss echo "void g(char *); void f(void) { char p[] = \"$PWD\"; g(p); }" | cc -xc -c -o a.o -
EOF

begin 'files beside a checkout'
for top in one two same; do mkdir -p $top/app $top/sdk && echo one >$top/sdk/f; done
mkdir one/app-deps one/other one/other-deps && echo two | tee two/sdk/f two/rc >one/other-deps/f && echo one >one/app-deps/f
while read -r place verdict output command; do
	(cd one/app && rc --trace --root . -c "$command" >/dev/null) && cd "$place" || exit
	traced "$verdict" "in $place, $command" --root . -c "$command"
	gave 0 "$output"
	cd ../..
done <<EOF
two/app miss two cat "\${PWD%/*}/sdk/f"
same/app hit one cat "\${PWD%/*}/sdk/f"
two/app hit one cat $PWD/one/sdk/f
two/app miss two cat "\${PWD%/*}/rc" 2>/dev/null || echo none
one/other miss two cat "\$PWD-deps/f"
EOF

begin 'a configure script'
if [ -n "${UNAIDED-}" ]; then
	: # Every call then waits for the tracer, so that one is often interrupted, and the run not stored.
elif have autoreconf && have automake; then
	mkdir -p source/sub && cd source || exit
	printf 'AC_INIT([a], [1])\nAM_INIT_AUTOMAKE([foreign])\nAC_PROG_CC\nlink="ld -G -h"\n' >configure.ac
	printf 'test -d sub && AC_CONFIG_FILES([Makefile sub/Makefile])\nAC_OUTPUT\n' >>configure.ac
	echo 'SUBDIRS = sub' >Makefile.am && echo 'bin_PROGRAMS = a' >sub/Makefile.am
	echo 'int main(void) { return 0; }' >sub/a.c && autoreconf -i 2>/dev/null
	unpack() { cd "$CASE/work" && rm -rf tree && cp -R source tree && cd tree || exit; }
	unpack && traced miss 'misses' ./configure
	mv "$OUT" ../first
	# Before 2.70 it pipes a script into a shell, which for all we see might ask for the times of files.
	if grep -q 'Generated by GNU Autoconf 2\.6' configure; then expected=miss; else expected=restore; fi
	unpack && traced $expected 'hits in a fresh copy' ./configure
	ok 'with the same output' cmp "$OUT" ../first
	for n in 1 2; do
		mv "$PWD" "$PWD$n" && unpack
		is "$(rc --trace -c './configure >/dev/null && ls -di .')" "$(ls -di .)" 'hides no inode from what follows it'
	done
	unpack && echo '# more' >>sub/Makefile.in && traced miss 'misses after an edit' ./configure
	unpack && touch -d tomorrow configure && try rc --trace ./configure
	is "$(cat "$CASE/status"):$(grep -c 'system clock' "$ERR")" 1:1 'and still refuses to be newer than now'
else
	skip 'needs autoconf and automake'
fi

begin 'a test of times in a script from autoconf'
printf '# Generated by GNU Autoconf\nif test -N f; then echo new; else echo seen; fi\n' >script
for times in '1 2 new' '2 1 seen'; do
	# shellcheck disable=SC2086
	set -- $times
	touch -a -d "@$1" f && touch -m -d "@$2" f
	is "$(rc --trace bash script)" "$3" 'counts'
done
traced hit 'and hits while they stay' bash script

begin 'a miss in another checkout'
mkdir first-copy second-copy
while read -r aspect command; do
	(cd first-copy && rc --trace --root . -c "$command" >/dev/null)
	(cd second-copy && try rc --why --trace --root . -c "$command")
	said "why: the $aspect of the checkout changed\$"
done <<'END'
path pwd
name basename "$PWD"
END

begin 'xargs, which lists its own descriptors'
echo 1 >a && echo a >list
traced miss 'is stored' -c 'xargs cat <list'
traced hit 'and hits' -c 'xargs cat <list'

begin 'a checkout that is entered through a link'
mkdir real other && ln -s real link && top=$PWD
for place in real link other; do cd "$top/$place" && rc --trace --root "$(pwd -P)" -c pwd; done >"$top/seen"
is "$(sed 's|.*/||' "$top/seen" | xargs)" 'real link other' 'is named as it was entered'
cd "$top/real" && traced hit 'and hits' --root "$(pwd -P)" -c pwd
cd "$top/link" && traced hit 'also by the link' --root "$(pwd -P)" -c pwd

begin 'the preloaded library'
is "$(rc --trace printenv LD_PRELOAD)" '' 'does not show'
traced miss 'not in the environment' printenv PATH
traced hit 'which hits' printenv PATH
mkdir -p 'a b' && cp -R "$BUILD/bin" "$BUILD/lib" 'a b'
loaded() { "a b/bin/trace-deps" -o report grep -c trace.so /proc/self/maps 2>&1 | sed 's/^[1-9][0-9]*$/yes/'; }
if [ -z "${UNAIDED-}" ] && [ "$(uname -m)" = x86_64 ] && ldd --version 2>&1 | grep -qi 'glibc\|GNU libc'; then
	is "$(loaded)" yes 'is found in a prefix with a blank'
fi
truncate -s 100 'a b/lib/gts-cache/trace.so'
is "$(loaded):$(grep -c '^exec.*grep$' report)" 0:1 'is done without if it is damaged'

finish
