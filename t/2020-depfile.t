#!/bin/sh
# Inputs that a compiler lists, and --why.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

compile() { rc --why --depfile a.d -p a.o counted "$cc" -MD -MP -c a.c -o a.o; }

for cc in gcc clang; do
	begin "$cc"
	have $cc || { skip "no $cc"; continue; }
	odd='sp ace $ # co:lon.h'
	printf '#include <stdio.h>\n#include "%s"\nint a = N;\n' "$odd" >a.c
	echo '#include "deep.h"' >"$odd"
	for n in 1 2 1 2; do
		echo "#define N $n" >deep.h
		rm -f a.o a.d
		try compile
		mv a.o got.o && mv a.d got.d && $cc -MD -MP -c a.c -o a.o
		ok "branch $n gives the compiler's files" sh -c 'cmp a.o got.o && cmp a.d got.d'
	done
	ran 2 'both branches hit'
	ok 'hash-key knows the key' gts-cache-path "$(hash-key --depfile a.d -p a.o counted $cc -MD -MP -c a.c -o a.o)"
	echo '#define N 3' >"$odd" && rm deep.h
	try compile
	ok '--why names the header' grep -qF "why: file $odd changed" "$ERR"
	ran 3
done
cc=cc

begin 'a renamed source'
echo '#define N 1' >n.h && printf '#include "n.h"\nN\n' >a.c
preprocess() { rc --ignore-names -d "$1.c" -p "$1.i" --depfile "$1.d" counted cc -E -P -MD -MT "$1.i" "$1.c" -o "$1.i"; }
preprocess a
mv a.c 'b c.c'
preprocess 'b c'
ran 1
is "$(cat 'b c.i'):$(cut -d/ -f1 'b c.d' | head -1)" '1:b\ c.i: b\ c.c ' 'gets its own name in the depfile'
echo '#define N 2' >n.h
preprocess 'b c'
is "$(cat 'b c.i')" 2 'still depends on its header'

begin 'a second checkout'
for dir in one two; do
	mkdir -p $dir/inc && echo '#define N 1' >$dir/inc/n.h && printf '#include <n.h>\nint a = N;\n' >$dir/a.c
done
in_checkout() { (cd "$1" && rc --root . --depfile a.d -p a.o counted cc -I"$PWD/inc" -MD -c a.c -o a.o); }
in_checkout one && in_checkout two
ran 1
ok 'gets its own paths in the depfile' grep -q "$PWD/two/inc/n.h" two/a.d
echo '#define N 2' >two/inc/n.h && in_checkout two
ran 2 'and depends on its own header'

begin 'a header that is edited during the run'
echo 1 >h
try rc -v --depfile d sh -c 'echo "o: h" >d; echo 2 >h'
unkept 'h: changed during the run'

begin 'a depfile that cannot be read'
for script in ':' 'echo nonsense >d' ': >d' ':'; do
	try rc --depfile d sh -c "$script; echo ran"
	gave 0 ran
	said '^run-cached: depfile d: .*not stored'
done
is "$(entries)" 0 'nothing is stored'
echo 1 >h && echo 'o: h' >d
try rc -v --depfile d true
unkept 'depfile d: was not written'

begin '--why'
mkdir -p src/sub && echo 1 >src/sub/x && echo 1 >f && printf '#!/bin/sh\n' >tool && chmod +x tool
why() {
	try run-cached --why -d src -e V -k mode="${mode-a}" ./tool f "${arg-one}" <<END
${input-same}
END
	said "^run-cached: why: $1$"
}
printf '#!/bin/sh\ncat\n' >tool
why 'no earlier run of ./tool is in the cache'
echo 2 >f && why 'file f changed'
echo 2 >src/sub/x && why 'file src/sub/x changed'
: >src/new && why 'file src/new is new'
rm src/sub/x && why 'file src/sub/x is gone'
export V=secret && why 'variable V changed'
arg=two && why "argument 2 changed from 'one' to 'two'"
mode=b && why "key mode changed from 'a' to 'b'"
input=other && why 'input changed'
echo >>tool && why 'executable ./tool changed'
rc true && try rc --why --ttl 0 true
said 'why: the entry has expired'
try rc --why true
quiet

begin '--why with much or little to say'
mkdir src && (cd src && seq 12 | xargs touch)
rc -d src true && for file in src/*; do echo x >"$file"; done
try rc --why -d src true
is "$(grep -c '' "$ERR"):$(tail -1 "$ERR")" '11:run-cached: why: and 2 more' 'stops after ten lines'
try rc --why false
is "$(tail -1 "$ERR")" 'run-cached: why: not stored: status 1' 'says why a run is not stored'
rc --depfile d sh -c 'echo "o: src/1" >d' && rm "$GTS_CACHE_DIR"/hints/*
try rc --why --probe --depfile d sh -c 'echo "o: src/1" >d'
said 'the list of what the earlier run read is lost'

begin '--why after a change of options'
rc true
try rc --why --probe -d nowhere true
said 'why: file nowhere is newly declared'
try rc --why --probe --trace true
said 'why: --trace is new'

begin 'a header that changes while a caller waits its turn'
script='echo "o: h" >d; cat ./h; test ! -e ./slow || { : >up; await test -e ./go; }'
echo 1 >h && rc --depfile d -c "$script" >/dev/null
echo 2 >h && : >slow
run-cached --depfile d -c "$script" >/dev/null &
await test -e up
run-cached -v --depfile d -c "$script" >out 2>"$ERR" &
await sh -c "ls -l /proc/$!/fd | grep -q /locks/"
echo 1 >h && : >go
wait
is "$(cat out):$(cut -d' ' -f2 "$ERR" | grep -c -e hit -e restore)" 1:1 'is looked at again'

finish
