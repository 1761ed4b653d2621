#!/bin/sh
# Everyday commands, bare and traced side by side: never a difference, and a hit wherever one is due.
# shellcheck disable=SC2016
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=t/traced.sh
. "$TOP/t/traced.sh"

# A version manager's shim takes several times as long as Python does.
! have python3 || PATH=$BUILD/bin:$(python3 -c 'import os, sys; print(os.path.dirname(sys.executable))'):$PATH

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
	got=$(UNSEEN=__pycache__ twins "$PWD/fixture" "$changes" "$command" 2>&1)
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
uuuuuu head -c 8 /dev/urandom | wc -c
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

finish
