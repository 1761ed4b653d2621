#!/bin/sh
# trace-deps: what it sees, and that the command is none the worse.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

needs 'seccomp user notification' can_trace

# seen COMMAND...: what it did below this directory, on one line.
seen() {
	trace-deps -o "$CASE/report" "$@" >/dev/null 2>&1
	grep -v -e '	/' -e '^stat	\.$' -e ^unconfirmed "$CASE/report" | sort | tr '\t\n' ' ,'
}

begin 'reading'
mkdir -p d/e && echo 1 >d/f && ln -s d link
is "$(seen cat d/f nowhere/x)" 'absent nowhere,read d/f,' 'a file, and one that is absent'
is "$(seen sh -c 'cd d/e && cat ../f')" 'read d/f,stat d/e,' 'after chdir'
is "$(seen cat link/f)" 'read d/f,stat link,' 'through a link'
is "$(seen ls d)" 'list d,' 'a directory'
is "$(seen find d -name f -exec cat {} +)" 'list d,list d/e,read d/f,' 'with the at calls'
is "$(seen syscalls openat2 d f)" 'read d/f,stat d,' 'with openat2'
is "$(seen syscalls thread d/f)" 'read d/f,' 'from a thread'
is "$(seen cat /proc/self/cwd/d/f)" 'read d/f,' 'by way of /proc'
is "$(seen --exclude f cat d/f)" '' 'unless it is excluded'

begin 'programs'
cp /bin/sh shell && printf '#!./shell\n' >script && chmod +x script
is "$(seen ./script)" 'exec script,exec shell,' 'a script and its interpreter'
ok 'the loader' grep -q '^exec.*/ld-' "$CASE/report"
ok 'the libraries' grep -q '^read.*/libc[.-]' "$CASE/report"
echo 1 >f && echo 'int open(const char *, int, ...); int main(void) { return open("f", 0) < 0; }' >static.c
if cc -static -o static static.c 2>/dev/null; then
	is "$(seen ./static)" 'exec static,read f,' 'a static one'
else
	skip 'no static libc'
fi

begin 'writing'
echo 1 >old && echo 1 >gone && echo 1 >edited
is "$(seen sh -c 'echo x >new; echo x >tmp; rm tmp gone; mv old moved; echo x >>edited')" \
	'remove gone,rename old moved,stat edited,stat gone,stat old,write edited,write moved,write new,' 'is reported by its net effect'
is "$(seen sh -c 'mkdir -p t/sub; echo x >t/sub/f; mv t final')" 'write final,write final/sub,write final/sub/f,' 'also in a renamed directory'

begin 'formats'
name=$(printf 'a b$#:\377')
echo 1 >"$name"
trace-deps --format json -o report cp "$name" out
ok 'JSON is escaped' grep -qF '"a b$#:\udcff"' report
ok 'and valid' sh -c "sed 's/udcff/u00ff/' report | json_pp"
rm out
trace-deps --format make -o deps.mk cp "$name" out
printf 'include deps.mk\nout: ; @echo remake\n' >Makefile
touch -d yesterday "$name"
ok 'make reads the rule' make -q out
touch -d tomorrow "$name"
is "$(make out 2>/dev/null)" remake 'and follows it'

begin 'the command'
echo in | try trace-deps -o ../report sh -c 'cat; echo err >&2; exit 3'
gave 3 in
said '^err$'
is "$(perl -e 'system @ARGV; print $? & 127' trace-deps -o ../report sh -c 'kill $$')" 15 'may die by a signal'
try trace-deps nowhere
gave 127 ''
try unprivileged trace-deps -o - cat /etc/passwd
ok 'needs no privilege' grep -qx 'read./etc/passwd' "$OUT"
# shellcheck disable=SC2016
try trace-deps -o ../report sh -c 'i=0; while [ $((i += 1)) -lt 400 ]; do true & [ -d / ] && [ -d / ] && [ -d / ] || echo lost; done; wait'
gave 0 ''

begin 'a process that outlives the command'
trace-deps -o report sh -c '(await test -e ./go; cat /etc/passwd >late) &'
ok 'makes the report incomplete' grep -q '^incomplete.*outlives' report
: >go
ok 'and goes on working' await cmp late /etc/passwd

begin 'a tracer that is killed'
for loop in 'while test -e ./pid; do :; done' 'until test -e ./never; do sleep 0.02; done'; do
	rm -f pid
	trace-deps sh -c "sh -c 'echo \$\$ >pid; $loop'; true" 2>/dev/null &
	await test -s pid
	kill -KILL $!
	ok "soon ends: $loop" timeout 10 await sh -c "! grep -q '^State:.[^Z]' /proc/$(cat pid)/status"
	wait
done

begin 'the edges of the formats'
echo 1 >old && echo 1 >'a;b'
trace-deps --format json -o report sh -c 'mv old new; cat /proc/uptime >/dev/null'
ok 'JSON has renames and remarks' grep -qF '"rename":[["old","new"]],"remove":[],"volatile":"it reads /proc/uptime","incomplete":null}' report
try trace-deps --format make -o deps.mk cat 'a;b'
said 'a;b: make cannot name it'
is "$(head -1 deps.mk | sed 's/ .*//'):$(grep -c 'a;b' deps.mk)" deps.mk::0 'a rule with no output is for the report'

begin 'errors'
while IFS=: read -r status words message; do
	# shellcheck disable=SC2086
	try unprivileged trace-deps $words </dev/null
	gave "$status" ''
	said "$message"
done <<'END'
2::no command
2:--format xml true:'xml' is not list, make or json
2:--report-fd 99 true:--report-fd: Bad file
2:-o no/where counted true:no/where: No such file
2:-o /dev/full true:No space left
1:-o /dev/full false:No space left
END
ran 0

finish
