#!/bin/sh
# contrib/bkt and contrib/wrap.sh.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

bkt() { "$TOP/contrib/bkt" "$@"; }
# shellcheck disable=SC2016
next='echo x >>"$RUNS"; grep -c x "$RUNS"'
n() { bkt "$@" -- sh -c "$next" | tr '\n' ' '; }
export BKT_TTL='1hour 30min'

begin 'bkt'
is "$(n; n --ttl=1M; cd ..; n)" '1 1 1 ' 'ignores the directory'
is "$(n --cwd; n --use-working-dir; cd ..; n --cwd)" '2 2 3 ' 'but for --cwd'
is "$(export V=1; n --env V; n --env=V; V=2; n --env V)" '4 4 5 ' '--env'
is "$(n --scope a; BKT_SCOPE=a n; n --scope=b)" '6 6 7 ' '--scope'
is "$(n --modtime 'a b'; : >'a b'; n --modtime 'a b'; n --modtime='a b')" '8 9 9 ' '--modtime'
is "$(n --force; n; n --ttl 1ns)" '10 10 11 ' '--force and --ttl'
is "$(n --cache-dir d; BKT_CACHE_DIR=d n; BKT_TMPDIR=e n)" '12 12 13 ' 'directories'
is "$(n --stale 1ns)" '11 ' '--stale replays'
ok 'and refreshes' await sh -c "'$TOP/contrib/bkt' -- sh -c '$next' | grep 14"
is "$(n --warm)" '' '--warm prints nothing'
ok 'and refreshes' await sh -c "'$TOP/contrib/bkt' -- sh -c '$next' | grep 15"

begin "bkt's failures"
for option in --cwd --cwd --discard-failures --discard-failures; do
	try bkt $option -- counted sh -c 'echo out; exit 3'
	gave 3 out
done
ran 3 'are cached unless discarded'
is "$(bkt -- printf '<%s>' '' '--cwd' 'a b')" '<><--cwd><a b>' 'arguments pass as they are'
for words in 'true' '--cwd --' '--env' '--warm --force -- true'; do
	# shellcheck disable=SC2086
	try bkt $words
	gave 2 ''
done
BKT_TTL='' try bkt -- true
gave 2 ''

for shell in sh bash zsh; do
	begin "cache_command in $shell"
	have $shell || { skip "no $shell"; continue; }
	try $shell -c ". '$TOP/contrib/wrap.sh'; cache_command counted -k \"a=it's\"; counted echo 'a  b'; counted echo 'a  b'; command counted true"
	gave 0 "$(printf 'a  b\na  b')"
	ran 2
	cp "$TOP/t/tools/counted" with-hyphen
	cat >start-up <<END
$([ $shell != bash ] || echo shopt -s expand_aliases)
alias counted='counted echo'
. '$TOP/contrib/wrap.sh'
cache_command counted
cache_command with-hyphen
counted one; counted one; with-hyphen echo two; with-hyphen echo two
END
	PATH=$PWD:$PATH try $shell start-up
	gave 0 "$(printf 'one\none\ntwo\ntwo')"
	ran 4 'keeps an alias, and takes a hyphen'
done

begin 'the prompt and the preview'
# shellcheck source=contrib/wrap.sh
. "$TOP/contrib/wrap.sh"
git init -q . && : >file
is "$(cached_git_mark):$(entries)" '*:1' 'mark a changed checkout'
git add file && git -c user.name=test -c user.email=test@localhost commit -qm first
if have fzf; then
	{ await sh -c 'gts-cache-list -l | grep "git show"' && printf '\r'; } |
		TERM=xterm SHELL=/bin/sh script -qec "stty rows 24 cols 80; . '$TOP/contrib/wrap.sh'; pick_commit >picked" /dev/null >/dev/null
	is "$(cat picked):$(entries)" "$(git rev-parse HEAD):2" 'cache what fzf shows'
else
	skip 'no fzf'
fi

finish
