#!/bin/sh
# xargs-cached: check and fix.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

# ./lint logs each batch, and complains of files that hold BAD.
make_lint() {
	cat >lint <<'END'
#!/bin/sh
echo "$*" >>"$RUNS"
! grep -H BAD "$@"
END
	chmod +x lint
}
batches() { tr '\n' , <"$RUNS" && : >"$RUNS"; }
lines() { printf '%s\n' "$@"; }

# Where the tool can be traced, two files go in two batches, to show whether it takes each alone.
both='a b,' starts=1
if can_trace; then both='a,b,' starts=2; fi

begin 'checking'
make_lint && echo 1 >a && echo 2 >b
lines a b ./a | try xargs-cached -v -d config ./lint
gave 0 ''
is "$(cat "$ERR")" "$(lines 'xargs-cached: config: a dependency that does not exist' 'cache: 0 hit / 2 miss')" 'ends with the counts'
is "$(batches)" "$both" 'gives each file once'
check() { lines a b | xargs-cached -d config "$@" ./lint; batches; }
touch a
is "$(check)" '' 'a second run starts nothing'
echo 3 >b
is "$(check)" 'b,' 'an edit checks one file'
chmod +x a
is "$(check)" 'a,' 'as does the executable bit'
is "$(check -k other=tool)" "$both" 'another tool starts afresh'
chmod -x a
is "$(check -k other=tool; check)" 'a,' 'a change back is news only to the tool that never saw the file so'
: >config
is "$(check)" "$both" 'a config that appears checks all'
echo >>lint
is "$(check)" "$both" 'as does a changed tool'
is "$(check --no-cache; check -f; check)" "a b,$both" '--no-cache and --force check all'
is "$(check --clear-cache)" "$both" 'and so does --clear-cache'
is "$(gts-cache-list -l | head -1 | cut -f5)" state 'the state is an entry'
ok 'which verifies' gts-cache-verify
for state in $(gts-cache-list -q | gts-cache-path -); do flip "$state" 300; done
is "$(check 2>"$ERR"; check)" "$both" 'damaged state is rebuilt'
said 'damaged state removed'

begin 'real tools'
if have shellcheck && have clang-format && have clang-tidy; then
	for tool in shellcheck clang-format clang-tidy; do
		printf '#!/bin/sh\nexec counted %s "$@"\n' $tool >$tool && chmod +x $tool
	done
	printf '#!/bin/sh\necho hi\n' | tee a.sh >b.sh
	echo 'int  a ;' >a.c && echo 'int b;' >b.c && echo 'BasedOnStyle: LLVM' >.clang-format
	shell() { lines ./*.sh | xargs-cached -d .shellcheckrc ./shellcheck; }
	fix() { lines ./*.c | xargs-cached --fix -d .clang-format ./clang-format -i; }
	tidy() { lines ./*.c | xargs-cached -d .clang-tidy ./clang-tidy --quiet {} -- -std=c11; }
	shell && tidy && : >"$RUNS"
	fix && tidy && tidy && fix && shell
	is "$(grep -c format "$RUNS"):$(grep -c tidy "$RUNS"):$(cat a.c)" "$starts:1:int a;" 'a fix is checked again, and once'
	echo 'disable=SC2034' >.shellcheckrc && : >"$RUNS"
	shell && tidy && fix
	is "$(sort -u "$RUNS")" shellcheck "a config is its own tool's affair"
	# shellcheck disable=SC2016
	echo 'echo $1' >>b.sh
	try shell
	is "$(cat "$CASE/status"):$(grep -c '^In ./b.sh' "$OUT")" 123:1 'a finding fails the run'
else
	skip 'needs shellcheck, clang-format and clang-tidy'
fi

begin 'one bad file among 1,000'
make_lint && mkdir src && seq 1000 | split -l 1 -a 3 -d - src/ && echo BAD >src/777
for _ in 1 2 3 4 5; do
	: >"$RUNS"
	lines src/* | try xargs-cached -P2 ./lint
	gave 123 src/777:BAD
	cat "$RUNS" >>all
done
is "$(tail -2 all | tr '\n' ,)" 'src/777,src/777,' 'is given alone from the fourth run on'

begin 'batches'
make_lint && touch 1 2 3 4 5
seq 5 | xargs-cached -n 2 ./lint
is "$(batches)" '1 2,3 4,5,' 'keep to --max-args'
mkdir long && (cd long && seq -f '%0200g' 3000 | xargs touch)
lines long/* | prlimit --stack=1000000 xargs-cached ./lint
is "$(wc -w <"$RUNS")" 3000 'and to the limit on arguments'
# shellcheck disable=SC2016
seq 2 | try xargs-cached -P2 -n1 -c 'echo "$1"; : >up$1; await test -e up1 -a -e up2; echo "$1" >>/dev/stdout; echo "$1"'
is "$(uniq -c "$OUT" | tr -d ' ' | sort | tr '\n' ,)" '31,32,' 'run at once, and do not interleave'

begin 'awkward names'
set -- 'a b' "it's" '"q"' -n --help "\$(touch pwned)" "$(printf 'new\nline')" "$(printf 'bad\377')" '*'
for name; do printf x >"./$name"; done
for how in 'cat' '-c=cat {}' '-c=cat "{}"' "-c=cat '{}'" '-c=cat "$@"' "-c=printf %s \"\$(cat {})\""; do
	for mode in -P1 --each; do
		is "$(printf '%s\0' "$@" | xargs-cached -0 $mode "$(echo "$how" | sed 's/^-c=/-c/')")" xxxxxxxxx "reach $how ($mode)"
	done
done
is "$(printf '%s\0' "$@" | xargs-cached -0 --each sh -c 'cat {}')" xxxxxxxxx 'and a script of sh -c'
for options in '-c --' '-c -e' '-o nounset -ec'; do
	# shellcheck disable=SC2086
	is "$(printf '%s\0' "$@" | xargs-cached -0 --each sh $options 'cat {}')" xxxxxxxxx "even after $options"
done
ok 'are never run' test ! -e pwned

begin 'lists'
make_lint && touch a 'b c'
printf '\357\273\277a\r\n\r\nmissing\r\nb c' | try xargs-cached ./lint
gave 123 ''
said '^xargs-cached: missing: No such file'
is "$(batches | tr , ' ')" 'a b c ' 'one from Windows works, and a missing file stops no other'
printf 'a\0b c\0' | try xargs-cached ./lint
gave 1 ''
said 'needs -0'
try xargs-cached -r ./lint
gave 0 ''
ran 0 'an empty one runs nothing'

begin 'statuses'
touch a
status() { echo a | xargs-cached "$@" 2>/dev/null; printf '%s ' $?; }
is "$(status -c 'exit 255'; status -c 'kill $$'; status ./a; status nowhere; status -p x true)" '124 125 126 127 1 ' 'are those of xargs'
touch b
for mode in -n1 --each; do
	lines a b | try xargs-cached $mode counted sh -c 'exit 255'
	said 'status 255; stopping'
done
ran 2 '255 stops the rest'

begin 'a file that is edited during its check'
echo old >a
echo a | xargs-cached counted sh -c 'test -e ./edited || { : >edited; echo new >a; echo old >a; }'
echo a | xargs-cached counted sh -c 'test -e ./edited || { : >edited; echo new >a; echo old >a; }'
ran 2 'is not recorded'

for signal in INT KILL; do
	begin "$signal halfway"
	touch 1 2 3 4 && seq 4 >list
	# shellcheck disable=SC2016
	script='echo "$1" >>"$RUNS"; [ "$1" != 3 ] || await test -e ./go'
	perl -e '$SIG{INT} = "DEFAULT"; setpgrp; exec @ARGV' xargs-cached -n1 -c "$script" <list &
	await grep -q 3 "$RUNS"
	# Two passes take the last 48 bytes of the entry, after their length.
	[ $signal = INT ] || await sh -c 'gts-cache-list -q | gts-cache-path - | xargs -r tail -c 52 | od -An -tu1 -N2 | grep -q " 48  *0$"'
	kill -$signal -$!
	wait $! 2>/dev/null
	status=$?
	[ $signal = KILL ] || is $status 130 'ends by the signal'
	: >go && : >"$RUNS"
	xargs-cached -n1 -c "$script" <list
	is "$(batches)" 3,4, 'keeps the finished batches'
done

begin 'several tools at once'
seq 40 | xargs touch
for tool in 1 2 3 4; do
	seq 40 | xargs-cached -n3 -k tool=$tool true &
done
wait
for tool in 1 2 3 4; do
	seq 40 | try xargs-cached -v -k tool=$tool true
	said '40 hit / 0 miss'
done

begin 'many tools'
touch a
for tool in $(seq 70); do echo a | xargs-cached --no-trace -k tool="$tool" counted true; done
echo a | xargs-cached --no-trace -k tool=70 counted true
echo a | xargs-cached --no-trace -k tool=1 counted true
ran 70 'each keeps its passes'

begin 'a project'
mkdir -p .git sub && touch sub/kept
echo sub/kept | xargs-cached --no-trace --no-cwd counted true
(cd sub && echo kept | xargs-cached --no-trace --no-cwd counted true)
is "$(entries)" 1 'has one state for a tool, from any directory in it'
ran 1 'in which a file has one name'

begin '{cache}'
touch a b
folder() { echo "$1" | xargs-cached -c "echo {cache}; head -c 200000 /dev/zero >{cache}/\$1 #${2-}"; }
first=$(folder a)
is "$(folder b):$(echo "$first"/*)" "$first:$first/a $first/b" 'lasts from run to run'
ok 'belongs to one tool' test "$(folder a other)" != "$first"
GTS_CACHE_MAX_SIZE=300k folder a third >/dev/null
ok 'counts toward the cap' test ! -e "$first"
is "$(gts-cache-purge -n | grep -c ^tools/):$(find "$GTS_CACHE_DIR/tools" -type f | grep -c '')" 1:1 'stays in a dry run'
gts-cache-purge
is "$(ls "$GTS_CACHE_DIR/tools")" '' 'is purged'
ok 'is temporary with no cache' test ! -e "$(echo a | xargs-cached --no-cache -c 'test -d {cache} && echo {cache} || echo / #{}')"

begin 'progress'
touch a b
ok 'shows on a terminal' sh -c "script -qec 'ls | xargs-cached -n1 -c \"sleep 0.5\"' /dev/null | grep -q 'xargs-cached: 1/2'"
lines a b | try xargs-cached -n1 -c 'sleep 0.4 #{}'
quiet

begin 'an unusable cache'
touch a file
echo a | try env GTS_CACHE_DIR=file/cache xargs-cached echo
gave 0 a
said 'running uncached'

begin 'the pre-commit hook'
if have shellcheck && have git; then
	git init -q . && cp "$TOP/contrib/pre-commit" .git/hooks/
	commit() { git add . && git -c user.name=test -c user.email=test@localhost commit -qm test >/dev/null 2>&1; }
	printf '#!/bin/sh\necho hi\n' >'a b.sh'
	ok 'passes a clean script' commit
	cp 'a b.sh' gone.sh && git add gone.sh && rm gone.sh
	ok 'and over one that is deleted' .git/hooks/pre-commit
	echo 'if' >gone.sh && before=$(cksum .git/index ./*)
	ok 'passes what is staged, whatever the work tree has' .git/hooks/pre-commit
	is "$(cksum .git/index ./*)" "$before" 'and changes neither'
	git add gone.sh && cp 'a b.sh' gone.sh
	try .git/hooks/pre-commit
	is "$(cat "$CASE/status")" 1 'fails what is staged likewise'
	# shellcheck disable=SC2016
	echo 'echo $1' >>'a b.sh'
	commit
	is $? 1 'stops a faulty one'
else
	skip 'needs shellcheck and git'
fi

begin 'a script that never names its files'
touch a
echo a | try xargs-cached -c 'wc -c'
said 'given no file'

begin 'files that might pass unseen'
make_lint && mkdir -p other/sub && ln -s other/sub link && echo good | tee a >other/b && echo BAD >b
lines link/../b b | try xargs-cached ./lint
gave 123 b:BAD
# shellcheck disable=SC2016
lines a b | try xargs-cached -c 'grep -q good "$1"'
gave 123 ''

begin 'a tool whose config changes under it'
touch a config
for _ in 1 2; do
	echo a | try xargs-cached -d config counted sh -c 'echo x >config; : >config'
done
said 'config: changed during the run; passes are not recorded'
ran 2

begin 'trouble of its own'
make_lint && touch a b && mkfifo fifo && printf '#!/no/such/interpreter\n' >orphan && chmod +x orphan
echo a | try xargs-cached -d fifo ./lint
gave 0 ''
said 'fifo: a stream or device cannot be keyed; running uncached'
for procs in 1 2; do
	echo a | try xargs-cached -P$procs ./orphan
	gave 127 ''
	said 'orphan: No such file'
done
lines a b | xargs-cached -P2 -n1 echo >/dev/full 2>"$ERR"
is $? 1 'output that is lost is a failure'
said 'standard output: No space'
is "$(lines a b | xargs-cached -P2 -n1 echo | sort | tr -d '\n')" ab 'and no pass'
while IFS=: read -r words message; do
	# shellcheck disable=SC2086
	echo a | try xargs-cached $words
	gave 1 ''
	said "$message"
done <<'END'
:no command
-P 999 true:at most 256
-P x true:'x' is not a number
--root nowhere true:nowhere: No such file
--each --fix true:cannot be used together
--each -n2 true:cannot be used together
cp {} {}.bak:needs --each
END

begin 'a script with {} after it'
touch a b
is "$(lines a b | xargs-cached --no-trace sh -c 'echo "$@"' {})" 'a b' 'does not take the first file for its name'

finish
