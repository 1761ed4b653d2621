#!/bin/sh
# The key follows what the kernel and common tools follow, and paths as people type them.
# shellcheck disable=SC2016,SC2088 source=t/lib.sh
. "$(dirname "$0")/lib.sh"

# program PATH LINE...: write an executable file.
program() {
	path=$1
	shift
	mkdir -p "$(dirname "$path")" && printf '%s\n' "$@" >"$path" && chmod +x "$path"
}
interpreter() { program "$1" '#!/bin/sh' "exec counted echo $2"; }

for line in '#!WORK/bin/lang' '#! WORK/bin/lang -x' '#!/usr/bin/env lang' '#!/usr/bin/env -S -u X A=1 lang -x' \
	'#!/usr/bin/env -Slang\_-x' '#!/usr/bin/env -S ${PWD}/bin/lang' '#!/usr/bin/env -S -C bin ./lang' '#!WORK/outer'; do
	begin "$(echo "$line" | tr -d '#')"
	program tool "$(printf '%s' "$line" | sed "s|WORK|$PWD|")" && program outer '#!/usr/bin/env lang'
	for version in 1 2 1 2; do
		interpreter bin/lang $version
		is "$(PATH=$PWD/bin:$PATH run-cached ./tool)" $version "follows version $version"
	done
	ran 2
done
interpreter bin/lang 3
PATH=$PWD/bin:$PATH try run-cached --why ./tool
said 'why: interpreter lang changed'

begin 'a script stored without its interpreter'
interpreter one 1 && interpreter two 2 && ln -s one lang && program tool "#!$PWD/lang"
# This gives the key that has no interpreter in it.
old() { rc --tool-version "$(hash-key --explain ./tool | grep -o 'xxh128:[0-9a-f]*' | head -1)" ./tool; }
old >/dev/null
is "$(rc ./tool)" 1 'still hits'
ran 1
ln -sf two lang
is "$(rc ./tool)" 2 'until its interpreter changes'

for argument in @f -d@f --data=@f -Wl,@f --define=A=f -Wl,--script=f,-x -Wl,-T,f @outer '--config=~/f'; do
	begin "$argument"
	echo '-x @inner' >outer && printf "\357\273\277'f' -y" >inner
	for content in 1 2 1; do
		echo $content >f
		is "$(HOME=$PWD run-cached counted sh -c 'cat ./f' sh "$argument")" $content 'is followed'
	done
	ran 2
done

begin 'user@host'
for content in 1 2; do echo $content >host && rc counted true user@host; done
ran 1 'names no file'

begin 'a real response file'
echo '-c "m n.c" -o m.o' >flags
for value in 1 2 1; do
	echo "int main(void) { return $value; }" >'m n.c'
	rc -p m.o counted cc @flags && cc m.o && ./a.out
	is $? $value 'is keyed with the files that it names'
done
ran 2

begin 'a tilde that the shell left'
export HOME="$PWD/home"
mkdir home && echo '~/conf' >list
for option in '--depends=~/conf' '--depends=~/*' '--modtime=~/conf' --depends-from=list; do
	for content in a bb; do
		echo $content >home/conf
		is "$(rc "$option" -c 'cat ~/conf')" $content "is understood in $option"
	done
done
rc '--input=~/conf' '--output=~/copy' '--cache-dir=~/cache' --keep cat
GTS_CACHE_DIR='~/other' run-cached '--root=~' '--produces=~/made' -c ': >~/made'
is "$(cd home && echo * && cat copy):$(echo *)" "$(printf 'cache conf copy made other\nbb'):home list" 'and in the other paths'
is "$(xargs-cached cat <list)" bb 'and by xargs-cached'
is "$(hash-key -d '~root/x' true)" "$(hash-key -d ~root/x true)" 'also with a name'
mkdir '~'
for content in 1 2; do
	echo $content >'~/conf'
	is "$(rc -d '~/conf' -c 'cat ./~/conf')" $content 'but a file of that very name comes first'
done
export HOME="$SCRATCH"

begin 'names as git quotes them'
name=$(printf 'caf\303\251 "\\\t.txt')
git init -q . && : >"$name" && git add . && git ls-files >../list
for content in old new; do
	echo $content >"$name"
	is "$(rc --depends-from ../list -c 'cat ./*.txt')" $content 'are understood in a list'
	is "$(rc -k alone=1 -d "$(cat ../list)" -c 'cat ./*.txt')" $content 'and as an option'
	is "$(xargs-cached cat <../list)" $content 'and by xargs-cached'
done

begin 'a dependency that names nothing'
mkdir src && : >src/a.c
for option in -v --why; do
	try rc $option -d scr -d 'src/*.h' --modtime gone -d src -d 'src/*.c' true
	is "$(sed -n 's/^run-cached: \(.*\): a dependency that /\1 /p' "$ERR" | tr '\n' ,)" \
		'scr does not exist,src/*.h matches nothing,gone does not exist,' "is named by $option"
done
try rc -d scr true
quiet

finish
