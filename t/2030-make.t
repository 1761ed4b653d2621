#!/bin/sh
# contrib/make, on the example and on this project.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

# Wrap the compiler, so that each start of it is counted.
count_compiler() {
	mkdir "$CASE/bin"
	printf '#!/bin/sh\nexec counted %s "$@"\n' "$(command -v cc)" >"$CASE/bin/cc" && chmod +x "$CASE/bin/cc"
}
build() { PATH="$CASE/bin:$PATH" make -s -j2 "$@"; }
sums() { find "$@" -type f -exec cksum {} + | sort -k3; }

begin 'the example'
count_compiler
cp -R "$TOP/contrib/make" . && cd make/example || exit
build && ran 3
before=$(sums .)
build clean && build
is "$(./greet):$(sums .)" "Hello from the cache.:$before" 'comes back the same'
ran 3
ok 'and make is content' make -q
sed -i 's/Hello.*\./Changed./' greeting.c && build
is "$(./greet)" Changed. 'follows an edit'
build clean && build RUN_CACHED=not-installed
ran 8 'builds without run-cached too'

begin 'a build that fails halfway'
count_compiler
cp -R "$TOP/contrib/make" . && cd make/example || exit
cp greeting.c good && echo junk >>greeting.c
build -j1 2>/dev/null
mv good greeting.c && build clean && build
ran 4 'keeps what it finished'

begin 'this project'
count_compiler
copy_project one && copy_project two && cd one || exit
# shellcheck disable=SC2086
self() { build -f Makefile -f contrib/make/cached.mk CACHED_FLAGS='--root .' CFLAGS=-O0 ${question:+"$question"} $GOALS; }
self
first=$(grep -c '' "$RUNS") before=$(sums build)
make -s clean && self
ran "$first" 'is rebuilt with no compiler'
is "$(sums build)" "$before" 'to the same bytes'
is "$(question=-q self; echo $?)" 0 'and make is content'
users=$(grep -rl cmd/internal/base/quote.h build/obj | grep -c '')
cp cmd/internal/base/quote.h saved && echo '/* edited */' >>cmd/internal/base/quote.h && self
ran $((first + users)) 'an edited header reruns only what includes it'
cat saved >cmd/internal/base/quote.h && self
cd ../two && self
ran $((first + users)) 'undoing that hits, as does a second checkout'
is "$(sums build)" "$before" 'with the same bytes'

begin 'a second line that edits the target'
cat >Makefile <<END
include $TOP/contrib/make/cached.mk
out:
	\$(cached) sh -c 'echo \$(N) >\$@'
	\$(cached) counted sed -i s/^/n/ \$@
END
for n in 1 2 1; do
	rm -f out && make -s N=$n
	is "$(cat out)" n$n 'follows the first'
done
ran 2

for way in 'make -s -j2 @' 'make -s -j2 @ <>idle' 'script -qec "make -s -j2 @" /dev/null'; do
	begin "either job may get the input of $way"
	printf 'a b: ; @run-cached -p $@ counted touch $@\n' >Makefile && mkfifo idle
	for order in 'a b' 'b a'; do
		rm -f a b && eval "$(echo "$way" | sed "s/@/$order/")"
	done
	ran 2
done

finish
