#!/bin/sh
# A command keeps its terminal, and is stored only if it does not read it.
# shellcheck disable=SC2016 source=t/lib.sh
. "$(dirname "$0")/lib.sh"

# on_terminal SCRIPT: our standard input is what the user types. The script's output goes to $OUT.
on_terminal() { SHELL=/bin/sh script -qec "{ $1; } >'$OUT' 2>'$ERR'" /dev/null >/dev/null; }
# typed_later TEXT: type it once the command has started, and stay until the script is over.
typed_later() { await test -e up && printf '%b' "$1" && await test -e over; rm -f up over; }

for source in '' '</dev/tty'; do
	begin "a prompt that reads ${source:-standard input}"
	printf '#!/bin/sh\n: >up\nread -r answer %s\necho "<$answer>"\n' "$source" >ask && chmod +x ask
	for answer in no yes; do
		typed_later "$answer\\n" | on_terminal 'run-cached -v ./ask; : >over'
		is "$(cat "$OUT")" "<$answer>" 'gets what is typed'
		unkept 'it read the terminal'
	done
	typed_later '\004' | on_terminal 'run-cached -v ./ask; : >over'
	unkept 'it read the terminal'
	printf 'one\ntwo\n' | on_terminal 'run-cached -v ./ask; read -r rest; echo "$rest"'
	is "$(tr -d '\n' <"$OUT")" '<one>two' 'takes only its own line of what was typed ahead'
	unkept 'it read the terminal'
done

begin 'a prompt on /dev/tty beside piped input'
printf 'no\nmore\n' | on_terminal 'echo data | run-cached -v -c "cat; head -n 1 </dev/tty"'
is "$(tr -d '\n' <"$OUT")" datano 'works'
unkept 'it read the terminal'
echo secret | on_terminal 'run-cached -n -c "head -n 1 </dev/tty >/dev/null"'
is "$(entries)" 1 'and is stored with -n'

begin 'a result from /dev/null'
rc -c 'read -r answer; echo "<$answer>"' >/dev/null
echo no | on_terminal "run-cached -c 'read -r answer; echo \"<\$answer>\"'"
is "$(cat "$OUT")" '<no>' 'does not answer for the user'

begin 'a command that does not read'
for _ in miss hit; do
	echo ahead | on_terminal 'run-cached counted sh -c "test -t 0 && echo kept"; read -r line; echo "$line"'
	is "$(tr '\n' ' ' <"$OUT")" 'kept ahead ' 'has the terminal, and leaves what was typed ahead'
done
ran 1

begin 'typing while it runs'
for _ in miss hit; do
	typed_later 'meanwhile\n' | on_terminal 'run-cached counted sh -c ": >up; await perl -e \"vec(\\\$in, 0, 1) = 1; exit !select \\\$in, undef, undef, 0\""
		: >up; read -r line; echo "$line"; : >over'
	is "$(cat "$OUT")" meanwhile 'is left for the next reader'
done
ran 1

begin '--warm'
on_terminal 'run-cached --warm counted echo hi; await sh -c "gts-cache-list -q | grep ."; run-cached counted echo hi'
is "$(cat "$OUT")" hi 'serves a later run on the terminal'
ran 1
ask='read -r a; read -r b; echo "<$a>"; : >ended'
echo no | ask=$ask on_terminal 'run-cached --warm -c "$ask"; await test -e ended; await sh -c "! ls $GTS_CACHE_DIR/locks | grep ."; run-cached -c "$ask"'
is "$(cat "$OUT")" '<no>' 'but never with an answer that nobody gave'

finish
