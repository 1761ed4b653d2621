#!/bin/sh
# A parallel build that is interrupted at any point, and then resumed, ends as a bare build does.
# Every recipe is safe to kill when it runs bare. LONG=1 tries every point with every signal.
# shellcheck disable=SC2016
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"
needs 'seccomp user notification' can_trace
needs glibc can_preload

# step TARGET INPUTS RECIPE: write a rule for make and for ninja.
step() {
	printf 'all: %s\n%s: %s\n\t%s\n' "$1" "$1" "$2" "$3" >>Makefile
	printf 'build %s: run %s\n  recipe = %s\n' "$1" "$2" "$3" >>build.ninja
}

write_rules() {
	printf 'rule run\n  command = $recipe\n' >build.ninja
	step gen/.stamp list 'mkdir -p gen && split -d -a3 -l1 list gen/x && touch gen/.stamp'
	for name in a b main; do
		step $name.o "$name.c version.h" "cc -c -o $name.tmp $name.c && mv $name.tmp $name.o"
	done
	step site list 'rm -rf site.tmp && mkdir -p site.tmp/pages && split -d -a3 -l5 list site.tmp/pages/p && chmod 750 site.tmp/pages && { test ! -d site || mv site site.old; } && rm -rf site.old && mv site.tmp site'
	step docs/index list 'rm -f docs/index && rm -rf docs docs.tmp && mkdir docs.tmp && split -d -l10 list docs.tmp/p && cp list docs.tmp/index && mv docs.tmp docs'
	step disk.img list 'rm -f disk.tmp && truncate -s 8M disk.tmp && dd if=list of=disk.tmp conv=notrunc status=none && mv disk.tmp disk.img'
	step modes/.stamp list 'mkdir -p modes && rm -f modes/r modes/x && cp list modes/r && cp list modes/x && chmod 444 modes/r && chmod 711 modes/x && chmod 775 modes && touch modes/.stamp'
	step lib.a 'a.o b.o' 'rm -f lib.tmp && ar rcD lib.tmp a.o b.o && mv lib.tmp lib.a'
	step prog 'main.o lib.a' 'cc -o prog.tmp main.o lib.a && mv prog.tmp prog'
	step joined gen/.stamp 'cat gen/x* >joined.tmp && mv joined.tmp joined'
}

# write_sources VERSION
write_sources() {
	echo "#define VERSION $1" >version.h
	for name in a b; do printf '#include "version.h"\nint %s(void) { return VERSION; }\n' $name >$name.c; done
	printf '#include "version.h"\nint a(void), b(void);\nint main(void) { return a() + b() - VERSION; }\n' >main.c
	seq "${1}001" "${1}150" >list
	touch -d '1 hour ago' version.h ./*.c list
}

# The files with their modes, contents and holes. A killed ar leaves its stXXXXXX when bare too.
listing() {
	find . -name '.ninja_*' -o -name 'st??????' -o -type f -exec cksum {} + -o -true | sort -k3
	find . -name '.ninja_*' -o -name 'st??????' -o -printf '%p %y %m\n' | sort
	find . -name disk.img -printf '%k\n' | awk '{ print $1 < 1024 ? "holes" : "no holes" }'
}

# enter STATE: work on a copy of that tree, always at the same path. keep STATE: the other way.
enter() { cd "$SCRATCH" && rm -rf tree && cp -a "$1" tree && cd tree || exit 1; }
keep() { rm -rf "${SCRATCH:?}/$1" && cp -a . "$SCRATCH/$1"; }

# faults_of COMMAND...: build, and print how the result differs from the bare build's.
faults_of() {
	"$@" >"$CASE/log" 2>&1 || echo "$*: status $?: $(tail -3 "$CASE/log")"
	listing | diff "$SCRATCH/wanted" - | grep '^[<>]' | head -4 | sed "s|^|$*: |"
}

# measure STATE: build it whole, and set $took, in seconds.
measure() {
	enter "$1"
	# shellcheck disable=SC2086
	took=$(perl -MTime::HiRes=time -e '$start = time; system @ARGV; print time - $start' build-cached -v $builder 2>"$ERR")
}

# prepare STATE hits|misses: set $took for such a build, and see that it is one.
prepare() {
	state=$1 kind=$2 tried=0 interrupted=0
	begin "${builder%% *}, the $kind of a build from $state"
	measure "$state"
	# A step that renames an older directory away, as that of site does, is not stored.
	steps=11
	[ "$state" = clean ] || steps=10
	counts="0 hit, $steps missed"
	if [ "$kind" = hits ]; then
		measure "$state"
		counts="$steps hit, 0 missed"
	fi
	said "$counts"
	is "$(faults_of true)" '' 'give the files of a bare build'
}

# trial SIGNAL WHOM POINT: POINT is a path, or a percentage of the build's duration.
trial() {
	point=$3
	case $3 in *%) point=$(awk "BEGIN { printf \"%.4f\", $took * ${3%\%} / 100 }") ;; esac
	[ "$kind" = hits ] || rm -rf "$GTS_CACHE_DIR"
	enter "$state"
	stored=$(entries)
	# shellcheck disable=SC2086
	outcome=$(interrupt "$1" "$2" "$point" build-cached $builder 2>"$ERR")
	tried=$((tried + 1))
	case $outcome in interrupted*) interrupted=$((interrupted + 1)) ;; esac
	keep halted
	# shellcheck disable=SC2086
	faults=$(
		echo "$outcome" | grep left:
		[ "$kind" = misses ] || [ "$(entries)" = "$stored" ] || echo 'a step missed'
		faults_of $builder
		enter halted
		faults_of build-cached $builder
		# Nothing that was cut short may have been stored.
		[ "$kind" = hits ] || { enter "$state" && faults_of build-cached $builder; }
	)
	is "$faults" '' "can be resumed after $1 to $2 at $3"
}

# trials SIGNAL:WHOM:POINT...: try these, or with LONG=1 every point with each of $ways.
trials() {
	if [ -n "${LONG-}" ]; then
		for way in $ways; do
			for at in $points; do set -- "$@" "$way:$at"; done
		done
	fi
	for one; do
		rest=${one#*:}
		trial "${one%%:*}" "${rest%%:*}" "${rest#*:}"
	done
	ok "were really interrupted, $interrupted times in $tried" test $interrupted -gt 0
}

points='gen/x000 gen/x070 gen/x100 gen/x149 gen/.stamp a.o main.o site site/pages/p015 docs/p05 docs/index disk.img modes/r modes/x lib.a prog
	2% 5% 10% 15% 20% 30% 40% 50% 60% 70% 80% 90% 95%'
ways='INT:group TERM:group KILL:group TERM:make'
builder='make -s -j3'
mkdir "$SCRATCH/tmp" && export TMPDIR="$SCRATCH/tmp"

begin 'the bare build'
write_rules && write_sources 2 && keep clean
write_sources 1 && make -s -j2
find . -exec touch -d '2 hours ago' {} +
write_sources 2 && keep older
enter clean && make -s -j2 && listing >"$SCRATCH/wanted"
enter older
is "$(faults_of make -s -j2)" '' 'gives the same files from clean and over older ones'

prepare clean hits
trials KILL:group:gen/x100 INT:group:gen/x070 TERM:make:30% KILL:group:site KILL:group:modes/r TERM:group:docs/p05 KILL:group:60%
prepare older hits
trials KILL:group:gen/x100 INT:group:docs/p05 TERM:group:50% KILL:group:30% TERM:make:gen/x000
prepare clean misses
trials KILL:group:gen/.stamp INT:group:gen/x070 TERM:make:a.o TERM:group:30% KILL:group:70%
prepare older misses
trials TERM:group:50% INT:group:lib.a KILL:group:gen/x100 TERM:make:20%

if ninja --quiet --version >/dev/null 2>&1; then
	builder='ninja --quiet -j3' ways='INT:group KILL:group TERM:ninja' points='gen/x100 site lib.a 20% 50% 80%'
	prepare clean hits
	trials KILL:group:gen/x100
	prepare clean misses
	trials INT:group:gen/x070
else
	skip 'needs ninja 1.11'
fi

finish
