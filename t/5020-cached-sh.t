#!/bin/sh
# contrib/make/cached-sh, on makefiles that know nothing of it.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

needs 'seccomp user notification' can_trace
build() { CACHED_SH_FLAGS="--exclude $RUNS" make -s SHELL="$TOP/contrib/make/cached-sh" "$@"; }
runs() { tr '\n' ' ' <"$RUNS" && : >"$RUNS"; }

begin 'a makefile'
mkdir sub && echo 1 >in && echo 2 >sub/in
cat >Makefile <<'END'
NOW := $(shell counted date)
all: out
	$(MAKE) -C sub
	counted echo done
out: in
	counted cp in out
install:
	mkdir -p stage && counted install out stage/
clean:
	counted rm -f out sub/out
END
printf 'out: in\n\tcounted sort in >out\n' >sub/Makefile
is "$(build):$(runs)" 'done:date cp sort echo ' 'builds'
for _ in 1 2; do
	build clean
	is "$(echo ./out* sub/out*):$(runs)" './out* sub/out*:date rm ' 'cleans for real'
	is "$(build):$(cat out sub/out | tr -d '\n'):$(runs)" 'done:12:date echo ' 'caches only what makes files, in a sub-make too'
	rm -rf stage && build install
	is "$(runs)" 'date install ' 'installs for real'
done

begin 'this project'
copy_project .
printf '#!/bin/sh\nexec counted cc "$@"\n' >counting-cc && chmod +x counting-cc
# shellcheck disable=SC2086
set -- -j2 CC=./counting-cc CFLAGS=-O0 $GOALS
build "$@"
before=$(find build -type f -exec cksum {} + | sort)
build clean && : >"$RUNS" && build "$@"
ran 0 'is rebuilt with no compiler'
is "$(find build -type f -exec cksum {} + | sort)" "$before" 'to the same bytes'
ok 'and make is content' build -q "$@"

finish
