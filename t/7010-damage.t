#!/bin/sh
# No damage to a cache file is ever replayed. LONG=1 tries every byte; else a sample.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

stride=17
! sanitized || stride=59
[ -z "${LONG-}" ] || stride=1

begin 'an entry, its blobs, memos, hints and counters'
seq 20000 >big && echo header >h
settle h
cat >job <<'END'
rm -f out out.d
echo in | run-cached -d big -p out --depfile out.d counted sh -c 'cat - h; cksum <big >out; echo "out: h" >out.d' 2>/dev/null
echo $? && cat out out.d
END
sh job >/dev/null
is "$(cd "$GTS_CACHE_DIR" && find hints memo objects stats -type f | cut -d/ -f1 | uniq | tr '\n' ' ')" 'hints memo objects stats ' 'exist'
damage $stride 'sh job' >report
sed 's/^/# /' report
is "$(grep -v 'damaged files$' report)" '' 'never give a wrong result'
ok 'though they do cost runs' test "$(grep -c '' "$RUNS")" -gt 20

finish
