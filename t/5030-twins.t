#!/bin/sh
# Everyday commands, bare and traced side by side: never a difference, and a hit wherever one is due.
# shellcheck disable=SC2016
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=t/traced.sh
. "$TOP/t/traced.sh"

# A version manager's shim is slow, and its Python may load more at start than the system's does.
mkdir "$SCRATCH/system" && PATH=$SCRATCH/system:$PATH
[ ! -x /usr/bin/python3 ] || ln -s /usr/bin/python3 "$SCRATCH/system"

begin twins
mkdir -p fixture/in/sub fixture/out && cd fixture/in || exit
printf 'pear 1\napple 2\n' >a && echo other >sub/b && ln -s a link
echo '#define N 1' >n.h && printf '#include "n.h"\nint main(void) { return N - N; }\nint n = N;\n' >main.c
echo 'n = 1' >module.py && echo 'import module; print(module.n)' >main.py
echo 'exports.n = 1' >module.js && echo 'console.log(require("./module.js").n)' >main.js
printf 'out/made: out/half\n\tcp out/half $@\nout/half: in/a\n\tsort in/a >$@\n' >Makefile
printf -- '--- sub/b\n+++ sub/b\n@@ -1 +1 @@\n-other\n+patched\n' >fix.diff
touch -h -d @1000000000 ./* sub/b && tar cf old.tar sub && gzip -c a >old.gz
cd .. && touch -d @1000000000 in/* in out && cd .. || exit

sources='in/a in/n.h in/module.py in/module.js'
clean='rm -rf out; mkdir out; touch -d @1000000000 out'
edit() { echo "for f in $sources; do text=\$(tr $1 $2 <\$f); echo \"\$text\" >\$f; done; touch -d @$3 $sources"; }
owner=:
[ "$(id -u)" -ne 0 ] || owner='chown 7:7 in/a'
changes=":
:
$clean
$clean; touch -d @1100000000 $sources
$(edit 1 3 1200000000)
$clean; $(edit 3 1 1300000000)
$clean; printf 'plum 1\\napple 2\\n' >in/a; touch -d @1300000000 in/a
$clean; $owner; chmod 600 in/sub/b
$clean; echo new >in/sub/c; touch -d @1400000000 in/sub/c in/sub
for f in out/*; do [ ! -f \$f ] || [ -L \$f ] || { echo junk >\$f; chmod 700 \$f; }; done"

# The verdicts for: a first run, a second, deleted outputs, a touch, an edit, undoing that; and then
# any, for an edit that keeps the time, another owner, a new file, and spoilt outputs.
row=0
while read -r verdicts command; do
	[ $(((row += 1) % ${EVERY:-1})) -eq 0 ] || continue
	have "${command%% *}" || { skip "no ${command%% *}"; continue; }
	# To replace a link, coreutils 8 draws a temporary name from /dev/urandom.
	case $command in 'ln -sf'*) ! ln --version | grep -q 'coreutils) 8\.' || verdicts='m?hh?h' ;; esac
	# When every call waits for the tracer, its signals often interrupt one, and the run is not stored.
	case $command in rsync*) [ -z "${UNAIDED-}" ] || verdicts='??????' ;; esac
	# These would wait for a second run, which is tested below.
	case $command in node* | perl*-M*) trust='*' ;; *) trust=${GTS_CACHE_TRUST-} ;; esac
	got=$(GTS_CACHE_TRUST=$trust UNSEEN=__pycache__ twins "$PWD/fixture" "$changes" "$command" 2>&1)
	# shellcheck disable=SC2254
	case $got in $verdicts????) is yes yes "$command" ;; *) is "$got" "$verdicts????" "$command" ;; esac
done <<'EOF'
mhhhmh cat in/a in/link
mhhhmh sort -o out/sorted in/a
mhhhmh sed s/a/b/ in/a >out/f
mhhhmh awk '{ n += $2 } END { print n }' in/a
mhhhmh wc -c in/a in/sub/b
mhhhmh sha256sum in/a
mhhhmh grep -r apple in/a in/sub
mhhhmh cp in/a out/copy
m?hhmh cp -r in/sub in/a out
mhhhmh install -m 750 in/a out/installed
mhhhmh split -l 1 in/a out/part
mhhhmh mkdir -p out/x/y && head -1 in/a >out/x/y/f
mhhhmh test -f in/a && test ! -e in/none && cat in/a
m?hhmh rm -f out/f out/g && cat in/a >out/f && ln out/f out/g
m?hhhh ln -sf ../in/a out/link
mhhhhh ls in in/sub
mhhhhh find in -name '*.c' -type f
mhhhhh readlink in/link
mhhhmh gzip -nc in/a >out/a.gz
mhhhhh gzip -dc in/old.gz
mhhhmh xz -c in/a >out/a.xz
m?hhhh tar xf in/old.tar -C out
m?hhhh tar xf in/old.tar -C out && patch -s -d out -p0 <in/fix.diff
m?hhmh cat in/a >out/f && touch -d @1234567890 out/f
mhhmmm tar cf out/a.tar in/a in/sub
mhhmmm gzip -c in/a >out/a.gz
mhhmmm gzip <in/a >out/a.gz
m?hmmm cp -p in/a out/copy
m?hmmm cp -a in/sub in/a out
m?hmmm cp -u in/a out/copy
m?hmmm install -p in/a out/installed
m?hmmm touch -r in/a out/stamp
m????? rsync -a in/a in/sub out
mhhmmm ls -l in/a in/sub/b
mhhmmm ls -t in
mhhmmm du -b in/a
mhhmmm stat -c '%Y %u %s' in/a
mhhmmm date -r in/a +%s
mhhmmm find in -type f -newer in/main.c | sort
mhhmmm find in -type f -size -2 -user 0 | sort
mhhmmm diff -u in/a in/sub/b || true
mhhmmm test in/a -nt in/main.c && echo newer || echo not
mmhmmm make -s -f in/Makefile
uuuuuu find in -name a -mtime +30
uuuuuu date +%Y
uuuuuu cat in/a >>out/log
mhhhmh cc -c in/main.c -o out/main.o
mhhhmh cc -MMD in/main.c -o out/main
m?hhmh cc -c in/main.c -o out/main.o && ar rc out/lib.a out/main.o
mhhhmh cc -c in/main.c -o out/main.o && rm -f out/lib.a && ar rc out/lib.a out/main.o
mhhhmh c++ -x c++ -S in/main.c -o out/main.s
mhhhmh clang -c in/main.c -o out/main.o
mhh?m? git hash-object in/a
mhh?m? git diff --no-index in/a in/sub/b || true
mhhhmh perl -ne 'print uc' in/a
mhhhmh python3 in/main.py
mhhhmh python3 -c 'import shutil; open("out/f", "w").write(open("in/a").read())'
mhhmmm python3 -c 'import os; s = os.stat("in/a"); print(s.st_mtime, s.st_uid)'
mhhmmm python3 -c 'import tarfile; t = tarfile.open("out/a.tar", "w"); t.add("in/a"); t.close()'
mhhmmm python3 -c 'import os; open("in/a").read(); print(os.path.getmtime("in/a") > 1050000000)'
mhhmmm perl -e 'open F, "in/a"; print <F>, -M "in/a" < -M "in/main.c"'
mmhhhh mkdir -pv out/x
m?hmmm cp --upd in/a out/copy
mhhhmh node in/main.js
mhhmmm node -p 'fs.statSync("in/a").mtimeMs'
EOF

# The rest is about what only the preloaded library can see.
if [ -n "${UNAIDED-}" ] || [ "$(uname -m)" != x86_64 ] || ! can_preload; then
	finish
	exit
fi

begin 'languages'
cat >c.c <<'EOF'
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>
#include <time.h>
int main(int argc, char **argv)
{
	long n = 0;

	if (*argv[1] == 't')
		n = time(NULL);
	if (*argv[1] == 'd')
		getrandom(&n, sizeof n, GRND_NONBLOCK);
	if (*argv[1] == 'v')
		n = atol(getenv(argv[2]));
	printf("%ld\n", n);
}
EOF
cc -w -o compiled c.c && cc -w -static -o static c.c 2>/dev/null

# Each row runs in three different seconds, with another N each time. A hit is h, and a real run r.
# It is run for real each time if it shows the time, a draw or N. Otherwise it hits at once if that
# could be seen, and else when two runs have agreed.
cat >rows <<'EOF'
rhh python3 -c 'import csv, json; print(1)'
rrh python3 -c 'import logging, random; print(1)'
rrr python3 -c 'import time; print(time.time())'
rrr python3 -c 'import os, time; os.wait() if os.fork() else print(time.strftime("%s"))'
rrr python3 -c 'import random; random.seed(None); print(random.random())'
rrr python3 -c 'import os; print(os.urandom(24))'
rrr python3 -c 'import os; print(-int(os.environ["CI_N"]))'
rhh perl -e 'print 1'
rhh perl -e 'srand 1; print rand'
rrr perl -e 'print time'
rrr perl -e 'print $^T'
rrr perl -e 'print rand'
rrr env PERL_HASH_SEED=1 perl -e 'print rand'
rrr perl -e 'print -$ENV{uc "ci_n"}'
rrh ruby -e 'p 1'
rrr ruby -e 'p Time.now.to_i'
rrr ruby -e 'p rand'
rrr ruby -e 'p(-ENV["CI_N"].to_i)'
rrh node -p 1
rrr node -p 'Date.now()'
rrr node -p 'Math.random()'
rrr node -p '0 - process.env["ci_n".toUpperCase()]'
rrh Rscript -e 1
rrr Rscript -e 'Sys.time()'
rrr Rscript -e 'runif(2)'
rrr Rscript -e '0 - as.numeric(Sys.getenv("CI_N"))'
rhh awk 'BEGIN { print "operand" }'
rrr awk 'BEGIN { srand(); print srand() }'
rrr mawk 'BEGIN { print rand(), rand() }'
rrr awk 'BEGIN { print -ENVIRON["CI_N"] }'
rhh ./compiled none
rrr ./compiled time
rrr ./compiled draw
rrr ./compiled variable CI_N
rrh ./static none
rrr ./static time
rrr ./static draw
rrr ./static variable CI_N
rrr sh -c 'head -c 8 /dev/urandom'
rrh sh -c 'head -c 8 /dev/urandom | wc -c'
EOF
for n in 1 2 3; do
	[ $n -eq 1 ] || sleep 1
	export CI_N=$((n * 1111))
	row=0
	while read -r verdicts command; do
		row=$((row + 1))
		have "${command%% *}" || continue
		eval "rc -v --trace $command" </dev/null >"$OUT" 2>"$ERR" || echo failed >"$ERR"
		sed -n 's/^run-cached: hit .*/h/p; s/^run-cached: miss .*/r/p' "$ERR" >>"$CASE/row$row"
	done <rows
done
row=0
while read -r verdicts command; do
	row=$((row + 1))
	have "${command%% *}" || { skip "no ${command%% *}" && continue; }
	is "$(tr -d '\n' <"$CASE/row$row")" "$verdicts" "$command"
done <rows
unset CI_N

begin 'the remarks of trace-deps'
remarks() { trace-deps -o - "$@" | sed -n 's/^\(volatile\|unconfirmed\)	/\1: /p' | tr '\n' ,; }
is "$(remarks perl -e 1)" '' 'are none for a start-up'
is "$(remarks perl -e 'exit !time')" 'unconfirmed: it reads the clock in perl,' 'name a reader of the clock'
is "$(remarks perl -e rand)" 'volatile: it draws random bytes from /dev/urandom,unconfirmed: it draws random bytes from /dev/urandom,' 'and a draw'
is "$(remarks bash -c ': $SECONDS')" 'unconfirmed: it uses $SECONDS,' "and a shell's stopwatch"
echo 'BEGIN { srand() }' >seed.awk
is "$(remarks awk -f seed.awk | cut -d: -f1)" unconfirmed 'and an awk whose file seeds'
is "$(echo 'BEGIN { srand() }' | remarks awk -f /dev/stdin | cut -d: -f1)" unconfirmed 'or cannot be seen'
echo 'BEGIN { n = 1 }' >plain.awk
is "$(remarks awk -f plain.awk)" '' 'but no other'
printf '#include <random>\nint main() { return !std::random_device()(); }\n' >device.cc
if c++ -o device device.cc; then
	is "$(remarks ./device | grep -c 'unconfirmed: it .*draw')" 1 'and a draw from the processor'
else
	skip 'no c++'
fi

begin 'variables that are asked for'
printf '#include <stdio.h>\n#include <stdlib.h>\nint main(void) { return puts(getenv("ASKED") ? "y" : "n") < 0; }\n' >ask.c
printf 'extern char **environ;\nint count(void) { int n = 0; while (environ[n]) n++; return n; }\n' >all.c
printf '#include <stdlib.h>\n__attribute__((constructor)) static void f(void) { getenv("EARLY"); }\n' >early.c
cc -o ask ask.c && cc -shared -fPIC -o liball.so all.c && cc -shared -fPIC -o libearly.so early.c
cc -o all ask.c all.c
for name in all early; do cc -o with-$name ask.c -Wl,--no-as-needed ./lib$name.so; done
for command in ./ask ./all ./with-all ./with-early; do traced miss "$command misses" $command; done

# with SETTING VERDICT WHAT COMMAND...
with() {
	setting=$1
	shift
	export "${setting?}"
	traced "$@"
	unset "${setting%%=*}"
}
with OTHER=1 hit 'another does not count' ./ask
with ASKED=1 miss 'one that was unset does' ./ask
with MALLOC_PERTURB_=1 miss "as do the C library's" ./ask
with EARLY=1 miss "and one that a library's constructor asks for" ./with-early
with OTHER=1 miss 'any counts with environ' ./all
with OTHER=1 miss 'also in a library' ./with-all
with COLUMNS=20 miss 'a utility misses' ls -C ask.c all.c early.c
with COLUMNS=9 miss 'and rests on the width that it asks for' ls -C ask.c all.c early.c
traced miss 'a compile and a helper miss' -c 'cc -c ask.c && ./ask'
with OTHER=1 hit 'and do not rest on another' -c 'cc -c ask.c && ./ask'
with ASKED=1 miss 'but on what the helper asks for' -c 'cc -c ask.c && ./ask'
printf '*cpp:\n+ -DN=%%:getenv(RELEASE .0)\n\n' >n.specs
with RELEASE=1 miss 'a spec file misses' gcc -specs=n.specs -E all.c
with RELEASE=1 hit 'and hits' gcc -specs=n.specs -E all.c
with RELEASE=2 miss 'until its variable changes' gcc -specs=n.specs -E all.c

begin 'incidental variables'
echo 'import argparse, json, os, subprocess' >plain.py && echo 'import getpass; print(getpass.getuser()[0])' >user.py
with LOGNAME=ann miss 'a script misses' python3 plain.py
for setting in LOGNAME=bob TERM=other SHLVL=9 PARALLEL_SEQ=7; do with $setting hit "$setting does not count" python3 plain.py; done
with LOGNAME=ann miss 'one that a library names' python3 user.py
with LOGNAME=bob miss 'counts' python3 user.py

begin 'a program of the project that examines what it has open'
cat >old.c <<'EOF'
#include <fcntl.h>
#include <sys/stat.h>
int main(int argc, char **argv)
{
	struct stat st = { 0 };
	int fd = argc > 1 ? open(argv[1], O_RDONLY) : 0;

	return EXAMINE ? fstat(fd, &st) || st.st_mtime < 5 : fd < 0;
}
EOF
cc -DEXAMINE=1 -o examines old.c && cc -DEXAMINE=0 -o opens old.c && echo text >page
for other in miss hit; do
	touch -d @$((1000000000 + ${#other})) page
	traced miss 'rests on its times' ./examines page
	traced miss 'also on standard input' -c './examines <page'
	traced "$other" 'and another program does not' ./opens page
done

finish
