#!/bin/sh
# build-cached beside tools that preload a library of their own, or that use ptrace.
# shellcheck disable=SC2016
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"
needs 'seccomp user notification' can_trace
needs glibc can_preload

counts() { sed -n 's/^build-cached: \([0-9]*\) hit, \([0-9]*\) missed.*/\1 \2/p' "$ERR"; }

# Compiles that make starts itself, by way of a shell, of a script, and of a sub-make.
project() {
	mkdir sub && echo 'int x;' | tee a.c b.c c.c >sub/d.c
	printf '#!/bin/sh\ncc "$@"\n' >compile && chmod +x compile
	printf 'all: a.o b.o c.o\n\tcd sub && $(MAKE) d.o\nb.o:\n\ttest -f b.c && cc -c b.c\nc.o:\n\t./compile -c c.c\n' >Makefile
}
clean() { rm -f ./*.o sub/*.o; }

begin 'bear'
if have bear; then
	# database COMMAND...: the entries that a clean build gives, one on each line.
	database() {
		clean && rm -f "$CASE/db.json"
		no_proxy='*' "$@" 2>"$ERR" >/dev/null
		perl -MJSON::PP -0777 -ne 'print JSON::PP->new->canonical->encode($_), "\n" for @{decode_json $_}' "$CASE/db.json" | sort
	}
	project
	set -- bear --output "$CASE/db.json" --
	bare=$(database "$@" make -s -j2)
	is "$(echo "$bare" | grep -c .)" 4 'sees every compile of a bare build'
	is "$(database "$@" build-cached make -s -j2)" "$bare" 'and the same under build-cached'
	quiet
	clean && build-cached make -s
	is "$(database "$@" build-cached make -s -j2)" "$bare" 'also with a warm cache'
	is "$(database "$@" build-cached sh -c 'true; make -s')" "$bare" 'or with a shell before make'
	is "$(database build-cached "$@" make -s)" "$bare" 'or the other way round'
	clean && try build-cached -v make -s
	is "$(counts)" '4 0' 'and leaves the cache as good as it was'
else
	skip 'no bear'
fi

begin "a library of the user's"
cat >spy.c <<'END'
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
int execve(const char *path, char *const *argv, char *const *envp)
{
	dprintf(2, "starts %s\n", path);
	return ((__typeof__(&execve))dlsym(RTLD_NEXT, "execve"))(path, argv, envp);
}
END
cc -shared -fPIC -o spy.so spy.c -ldl
try env LD_PRELOAD="$PWD/spy.so" build-cached sh -c '/bin/true; :'
said '^starts /bin/true$'
printf 'out:\n\t@cp Makefile $@\n\t@echo "[$$LD_PRELOAD]"\n' >Makefile
for list in '' libm.so.6 'libm.so.6 libdl.so.2:libc.so.6'; do
	rm -f out && try env LD_PRELOAD="$list" build-cached make
	gave 0 "[$list]"
done
rm out && try build-cached sh -c 'LD_PRELOAD="libm.so.6:$LD_PRELOAD libdl.so.2" make'
gave 0 '[libm.so.6:libdl.so.2]'
for wanted in '0 1' '1 0'; do
	rm out && try env LD_PRELOAD=libutil.so.1 build-cached -v make
	is "$(counts)" "$wanted" 'does not stop the caching'
done

begin 'fakeroot'
needs_no_cache
if have fakeroot; then
	printf 'all: f\n\t@stat -c %%u f\nf:\n\t@cp Makefile $@ && chown 123 $@\n' >Makefile
	for order in 'fakeroot build-cached' 'build-cached fakeroot'; do
		try unprivileged sh -c "rm -f f; $order sh -c 'make; rm f; make'"
		gave 0 "$(printf '123\n123')"
		quiet
	done
else
	skip 'no fakeroot'
fi

begin 'a debugger beside a sub-make'
if have gdb && gdb -nx -batch -ex run true 2>&1 | grep -q 'exited normally'; then
	printf '#include <stdlib.h>\nint main(void) { return getenv("LD_PRELOAD") || getenv("GTS_CACHE_BUILD"); }\n' >p.c
	printf 'p: p.c\n\tcc -g -o p p.c\ncheck:\n\t$(MAKE) p && gdb -nx -q -batch $(HOW) -ex "break main" -ex run -ex continue ./p\n' >Makefile
	for how in '' '-ex "set startup-with-shell off"'; do
		rm -f p && try build-cached -v make -s check HOW="$how"
		is "$(grep -c -e '^Breakpoint 1, main' -e 'exited normally' "$OUT")" 2 'stops at its breakpoint, in a program that sees nothing of us'
	done
	is "$(counts)" '1 0' 'and the sub-make is cached'
else
	skip 'no gdb'
fi

begin 'strace around the build'
if have strace && strace -o /dev/null true; then
	export ASAN_OPTIONS="$ASAN_OPTIONS:detect_leaks=0"
	project && build-cached make -s
	for flag in -f -q; do
		clean && try strace $flag -o "$CASE/calls" build-cached -v make -s
		is "$(counts)" '4 0' "with $flag leaves it cached"
	done
else
	skip 'no strace'
fi

finish
