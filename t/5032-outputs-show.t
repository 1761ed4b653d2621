#!/bin/sh
# What the outputs of a traced run give away: its checkout, the times of its inputs, and variables.
# shellcheck disable=SC2016
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=t/traced.sh
. "$TOP/t/traced.sh"
export GTS_CACHE_TRUST='*'

# rests_on PAIR COMMAND...: print yes or no, for a first run in an empty cache.
rests_on() {
	pair=$1
	shift
	rm -rf "$GTS_CACHE_DIR" && try rc --trace "$@"
	[ "$(cat "$CASE/status")" = 0 ] && gts-cache-list -q | gts-cache-show - >"$CASE/shown" || return
	grep -q "^pair.$pair" "$CASE/shown" && echo yes || echo no
}

begin 'the root in an output'
mkdir 'my app-1' && cd 'my app-1' && seq -f 'int n%g;' 40 >a.c || exit
while read -r wanted command; do
	is "$(rests_on 'location:[.]' --root . -c "$command")" "$wanted" "$command"
	rm -f a.o a.a
done <<'EOF'
no cc -c a.c && ar rc a.a a.o
no cc -g -ffile-prefix-map="$PWD"=. -c "$PWD/a.c"
no echo "${PWD%1}2" | tr / _ | cut -c9-
yes pwd | tr / '#'
yes pwd | tr -c 'a-zA-Z0-9\n' - | cut -c2-
yes pwd | tr -cs 'a-zA-Z0-9\n' _ | tr a-z A-Z
yes pwd | sed 's|/|%2f|g; s| |+|g'
yes pwd | sed 's|/|\\\\|g'
yes pwd | sed 's|/|\&#x2F;|g'
yes head -c 131060 /dev/zero >a.o; pwd | tr / : >>a.o
yes ld -r -b binary -o a.o "$PWD/a.c"
yes cc -g -gz -ffile-prefix-map="$PWD"=. -c a.c && ar rc a.a a.o && rm a.o
yes echo 'char n __attribute__((section("__llvm_covmap")));' | cc -xc -c -o a.o -
EOF

begin 'the root in the name of an input'
mkdir ../notes one two
script='cat "../../notes/$(pwd | tr / "#")" 2>/dev/null || echo none'
echo some >"../notes/$(echo "$PWD/two" | tr / '#')"
is "$(cd one && rc --trace --root . -c "$script")" none 'that is sought in vain'
is "$(cd two && rc --trace --root . -c "$script")" some 'keeps the result from another checkout'
cd one && traced hit 'but not from its own' --root . -c "$script"

# It reads a file and never asks for its time, so only what it prints can tie it to that.
shows() { rests_on 'times:.*page' perl -e 'open F, "page"; <F>; print eval shift' "$@"; }

begin 'the time of an input'
export TZ=EAST-9
: >page && touch -d '2011-03-04 20:06:08.25 UTC' page
while read -r wanted text; do
	is "$(shows "q($text)")" "$wanted" "$text"
done <<'EOF'
yes Fri Mar  4 20:06:08 2011
yes Fri, 04 Mar 2011 20:06:08 GMT
yes 2011-03-05T05:06:08+09:00
yes v20110304200608
yes 3/4/11
yes 05.03.2011
yes -rw-r--r-- 1 0 Mar  5 05:06 page
yes the 4th of March
yes MARCH 2011
yes 4 marzo 2011
yes at 8:06:08 PM
yes page?1299269168
yes 1299269168250000000
yes 0x4d714630
yes 11534243060
no Fri Mar  4 20:06:08 2005
no 2011-03-06, 3/4/12, 3 4 11, March 7, 2011
no 1299269170 20:06:09
EOF
for packed in '"V", 1299269168' '"N", 1299269168' '"Q<", 1299269168250' '"d>", 1299269168.25' '"vv", 41156, 15972'; do
	is "$(shows "pack $packed")" yes "packed as $packed"
done
is "$(shows '"x " x 65530, "2011-03-04"')" yes 'far into an output'
is "$(shows '"x\n" x 3e6, "4 Mar 2011"')" yes 'and far into a large one'
is "$(shows 'pack "C*", 1 .. 9')" yes 'binary data may hide it'
echo 'int n;' >a.c
is "$(rests_on times: -c 'perl -ne 1 a.c && cc -c a.c && ar rc a.a a.o')" no 'but an object does not'
unset TZ

begin "today's date"
today=$(date -u +%F)
: >page && touch -d "$today 00:00:07.5 UTC" page
is "$(shows "q($today 00:00:07)")" yes "counts with the input's time of day"
is "$(shows "q($today)")" yes 'or with none'
is "$(shows "q($today 00:01:09 changed on $today)")" yes 'also in a log'
if [ "$(date -u +%F)" = "$today" ]; then
	is "$(shows "q($today 00:01:09 done)")" no 'but not with another'
	is "$(shows "q($today 00:00:07,812 done)")" no 'even in the same second'
fi

begin 'a short value of an incidental variable'
set -- perl -e 'print "by $ENV{uc q(logname)}, today"'
LOGNAME=eve rc --trace "$@" >/dev/null
is "$(LOGNAME=joe rc --trace "$@")" 'by joe, today' 'counts as a word'
LOGNAME=eve rc --trace perl -e 'print "seven"' >/dev/null
LOGNAME=joe traced hit 'but not as part of one' perl -e 'print "seven"'

begin "the checkout's name"
mkdir alpha-one bravo-two
echo 'int puts(const char *); int main(void) { return puts(N) < 0; }' | tee alpha-one/n.c >bravo-two/n.c
# shellcheck disable=SC2016
for place in alpha-one bravo-two; do
	(cd $place && rc --trace --root . -c 'cc -DN=\"${PWD##*/}\" -o n n.c' && ./n &&
		rc --trace --root . -c 'basename "$PWD" | tr a-z- A-Z_')
done >seen
is "$(xargs <seen)" 'alpha-one ALPHA_ONE bravo-two BRAVO_TWO' 'counts in a macro, and in capitals'

begin 'the time of a file that the run made'
untrusting unstored 'takes the time of a new file in tar' -c 'echo a >t; tar cf - t | cksum; rm t'
untrusting traced miss 'is no doubt if it is only copied' -c 'echo a >t; cp -p t u; rm t u'
traced miss 'nor once it is set' -c 'echo a >t; touch -d @5 t; tar cf - t | cksum; rm t'
traced hit 'so that hits' -c 'echo a >t; touch -d @5 t; tar cf - t | cksum; rm t'

finish
