#!/bin/sh
# Depfiles as real tools write them: variables, further targets and odd names.
# shellcheck disable=SC2016 source=t/lib.sh
rustc=$(rustc --print sysroot 2>/dev/null)/bin/rustc # a launcher would look for it in HOME
. "$(dirname "$0")/lib.sh"

begin 'rustc'
if [ -x "$rustc" ]; then
	odd='a b#c$$d.txt'
	printf 'fn main() { print!("{} {:?}", include_str!("%s"), option_env!("VER")); }\n' "$odd" >e.rs
	build() { rm -f e e.d && env "$@" run-cached --depfile e.d counted "$rustc" --emit=dep-info,link e.rs && ./e; }
	printf x >"$odd"
	is "$(build VER=1), $(build VER=2), $(build), $(build VER=1)" 'x Some("1"), x Some("2"), x None, x Some("1")' 'rests on its variables'
	ran 3
	printf y >"$odd"
	is "$(build VER=1)" 'y Some("1")' 'and on a file with an odd name'
else
	skip 'no rustc'
fi

begin 'gfortran'
if have gfortran; then
	build() { rc --depfile "$1.d" -p "$1.o" counted gfortran -cpp -MD -c "$1.f90"; }
	echo 'program u; use k; print "(i1)", v; end' >u.f90
	for value in 1 2 1; do
		printf 'module k\ninteger, parameter :: v = %s\nend module\n' $value >k.f90
		rm -f ./*.o ./*.mod ./*.d && build k && build u && gfortran u.o k.o
		is "$(./a.out):$(echo ./*.mod)" $value:./k.mod 'gives back the module'
	done
	ran 4
	echo '! the interface is the same, so k.mod is left alone' >>k.f90
	build k && rm k.mod k.o && build k
	ok 'a module that was only found is made afresh' test -s k.mod
	ran 6
else
	skip 'no gfortran'
fi

begin 'protoc'
if have protoc; then
	mkdir out && echo 'syntax = "proto3"; import public "b c#.proto";' >'a z.proto'
	for name in One Two One; do
		echo "syntax = \"proto3\"; message $name {}" >'b c#.proto'
		protoc --python_out=out --cpp_out=out 'a z.proto' && want=$(cksum out/*) && rm out/*
		rc --depfile a.d counted protoc --python_out=out --cpp_out=out --dependency_out=a.d 'a z.proto'
		is "$(cksum out/*)" "$want" 'gives back every target'
		rm out/*
	done
	ran 2
else
	skip 'no protoc'
fi

begin "gcc's modules"
build() { rc "$@" --depfile "$unit.d" -p "$unit.o" counted g++ -std=c++20 -fmodules-ts -MD -c "$unit.cc"; }
if g++ -std=c++20 -fmodules-ts -E -x c++ /dev/null >/dev/null 2>&1; then
	printf 'import m;\nint main() { return value; }\n' >u.cc
	for value in 1 2 1; do
		printf 'export module m;\nexport enum number { value = %s };\n' $value >m.cc
		rm -rf gcm.cache ./*.o && for unit in m u; do build; done
		g++ ./*.o && ./a.out
		is $?:"$(echo gcm.cache/*)" "$value:gcm.cache/m.gcm" 'are outputs and inputs'
	done
	ran 4
	echo 'm gcm.cache/m.gcm' >map
	CXX_MODULE_MAPPER=map try build -f
	said 'a mapper places; use --trace'
else
	skip 'no g++ with modules'
fi

begin 'an object that is named but not written'
echo 'int a;' >a.c
for content in 1 2; do
	echo $content >a.o
	rc --depfile a.d counted cc -M -MF a.d a.c
	is "$(cat a.o)" $content 'is left alone'
done
ran 1

begin 'a target outside the working directory'
try rc -v --depfile d -c ': >../t; echo "../t: /etc/passwd" >d'
unkept '../t: a target in the depfile, outside the working directory; declare it with --produces'

begin 'entries of format 1'
# In version 1 an item, of which these have one, is seven bytes shorter.
downgrade() {
	perl -MDigest::SHA=sha1 -0777 -i -pe 'next if substr($_, 68, 1) eq "\1"; substr($_, -7) = "";
		substr($_, 68, 12) = pack "VQ<", 1, length() - 60; substr($_, 40, 20) = sha1(substr $_, 60)' \
		"$GTS_CACHE_DIR"/????????????????????????????????????????
}
: >h
for text in 'o: h' 'o: h\n# env-dep:V' 'o t: h'; do
	rc --depfile d counted sh -c "printf '$text' >d" && downgrade && rc --depfile d counted sh -c "printf '$text' >d"
done
is "$(grep -c '' "$RUNS")" 5 'hit only if the depfile has no variable or further target'

finish
