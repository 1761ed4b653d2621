#!/bin/sh
# The manual agrees with --help, and its examples run.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

for path in "$BUILD"/bin/*; do
	command=${path##*/} page=$TOP/man/${path##*/}.1
	begin "$command"
	try "$command" --version
	gave 0 "$command $(sed -n 's/^VERSION = //p' "$TOP/Makefile")"
	is "$("$command" -h)" "$("$command" --help)" 'has -h'
	is "$("$command" --help | awk 'length > 80 { wide++ } /^Examples:/ { examples++ } END { print wide + 0, examples }')" '0 1' 'has help that fits, with examples'
	try "$command" --no-such-option
	said "^$command: --no-such-option: unknown option"
	"$command" --help | sed -nE 's/^  (-(.),)? +--([a-z-]+).*/\2 -\3/p' | tr ' ' '\n' | grep . | sort >options
	# In an item or a list of them, each word after Fl, or after a comma, is an option.
	sed -n '/^.Sh DESCRIPTION/,/^.Sh EXIT/p' "$page" | grep -E '^\.(It )?Fl ' |
		grep -oE '(Fl|,) (-[a-z][a-z-]*|[a-zA-Z0-9]\b)' | cut -d' ' -f2 | sort -u >documented
	is "$(comm -3 options documented)" '' 'has the options of its page'
done

for page in "$TOP"/man/*; do
	begin "the examples of ${page##*/}"
	sed -n '/^.Bd -literal -compact/,/^.Ed/{/^\./!p;}; /^.Sh EXAMPLES/,/^.Sh SEE/{/^.Bd/,/^.Ed/{/^\./!p;};}' "$page" | sed 's/\\e/\\/g' >"$CASE/examples"
	missing=$(grep -ow -e shellcheck -e clang-format -e clang-tidy -e xz -e git -e trace-deps -e build-cached -e remote "$CASE/examples" |
		sed 's/^remote/gts-cache-remote/' | while read -r tool; do have "$tool" || echo "$tool"; done)
	[ -z "$missing" ] || { skip "needs $missing"; continue; }
	mkdir src && cp "$TOP"/contrib/make/example/greeting.h src/ && cp "$TOP/.clang-format" .
	printf '#include <stdio.h>\n\nint main(void)\n{\n\treturn puts("hello") < 0;\n}\n' >src/main.c
	printf '#!/bin/sh\necho hello\n' >hello.sh
	git init -q . && git add .
	ok 'exist' test -s "$CASE/examples"
	ok 'run' bash -e -o pipefail "$CASE/examples"
done

begin 'the examples of the README, on a small tree of the same shape'
if have shellcheck && have xz && can_trace; then
	mkdir lib contrib && cp "$TOP/lib/gts-cache.h" lib && cp "$TOP/contrib/filter.c" contrib
	printf 'build/a.o:\n\tmkdir -p build && cc -Ilib -c -o $@ contrib/filter.c\nclean:\n\trm -rf build\n' >Makefile
	printf '#!/bin/sh\necho hello\n' >hello.sh && git init -q . && git add .
	sed -n '/^## /q; s/^    \$ //p' "$TOP/README.md" >../first
	ok 'run' bash -e -o pipefail ../first
	ok 'again' bash -e -o pipefail ../first
	is "$(gts-cache stats | grep ^hits | cut -f2)" 3 'and then each is a hit'
	sed -n '/^## /,$s/^    \$ //p' "$TOP/README.md" | try sh -e
	is "$(sed "s|$PWD|...|" "$ERR")" "$(sed -n 's/^    \(run-cached: \)/\1/p' "$TOP/README.md")" 'and the miss is explained as shown'
else
	skip 'needs shellcheck, xz and tracing'
fi

begin 'the makefiles of gts-cache.7'
page() { sed "s|/usr/local/share/gts-cache|$TOP/contrib|" "$TOP/man/gts-cache.7"; }
page | sed -n '/^include/,/^.Ed/{/^\./!p;}' >Makefile
echo 'int main(void) { return 0; }' >main.c && echo 'int n;' >util.c
ok 'run' make prog prog.gz
rm prog
ok 'as do its calls of make' sh -ec "$(page | sed -n 's/^.Dl \(make .*\)/\1/p')"

begin 'the variables'
is "$(grep -rhoE '"GTS_CACHE_[A-Z_]*[A-Z]"' "$TOP/lib" "$TOP/cmd" | tr -d '"' | sort -u)" \
	"$(sed -n 's/^\.It Ev \(GTS_CACHE_[A-Z_]*\)$/\1/p' "$TOP"/man/* | sort -u)" 'are those of the manual'
of_make=$(grep -rh '^#define MAKE_OWN_VARIABLES' "$TOP/cmd" | cut -d' ' -f3-)
ours=$(grep -rh '^#define OUR_VARIABLES' "$TOP/cmd" | cut -d' ' -f3-)
is "$(sed -n '/char \(bookkeeping\|incidental\)\[\] =/,/;$/p' "$TOP/cmd/internal/known/variables.c" |
	sed "s/MAKE_OWN_VARIABLES/$of_make/; s/OUR_VARIABLES/$ours/" | grep -o '"[^"]*"' | xargs | tr -s ' ')" \
	"$(sed -n '/desktop, CI job or job slot/,/^.Ed/p' "$TOP/man/trace-deps.1" | sed '1d;/^\./d' | xargs)" 'as are the incidental ones'

begin 'includes'
cp -R "$TOP/lib" "$TOP/cmd" .
ok 'point down only' layers
for fault in 'lib/sum.c base/buf.h' 'cmd/internal/base/io.c store/cache.h' 'cmd/internal/run/run.c ../../run-cached/why.h' \
	'cmd/internal/run/lookup.c run/run.h'; do
	cp "${fault% *}" saved && echo "#include \"${fault#* }\"" >>"${fault% *}"
	try layers
	is "$(cat "$CASE/status")" 1 "and the check refuses $fault"
	mv saved "${fault% *}"
done

finish
