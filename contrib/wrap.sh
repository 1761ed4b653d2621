# shellcheck shell=sh
# For the start-up file of sh, bash or zsh:  . /usr/local/share/gts-cache/wrap.sh

# cache_command NAME [OPTION...]: from now on, run NAME through run-cached with these options.
# `command NAME` still runs it bare, and `unset -f NAME` undoes this. An alias of NAME goes on
# working. Plain sh allows no function with a hyphen in its name, and gets an alias instead.
#
#	cache_command apt-cache --ttl 1h --no-cwd
cache_command() {
	case ${1-} in
	'' | *[!A-Za-z0-9_-]*) echo 'usage: cache_command NAME [OPTION...]' >&2 && return 2 ;;
	esac
	set -- "$1" "run-cached $(
		shift
		for option; do printf "'%s' " "$(printf '%s\n' "$option" | sed "s/'/'\\\\''/g")"; done
	)-- $1"
	if [ -n "${BASH_VERSION-}${ZSH_VERSION-}" ]; then
		eval "function $1 { $2 \"\$@\"; }"
	elif [ "${1#*-}" != "$1" ]; then
		# shellcheck disable=SC2139
		alias "$1=$2"
	else
		# An alias would garble the definition, so it steps aside meanwhile.
		set -- "$1" "$2" "$(alias "$1" 2>/dev/null)"
		[ -z "$3" ] || unalias "$1"
		eval "$1() { $2 \"\$@\"; }"
		[ -z "$3" ] || eval "alias $3"
	fi
}

# A piece of a prompt that waits for git at most once a minute in each directory.
#
#	PS1='\w$(cached_git_mark)\$ '
cached_git_mark() {
	run-cached -n --ttl 1m --stale 2s --cache-status any \
		-c 'git status --porcelain 2>/dev/null | sed "s/.*/*/; q"'
}

# Pick a commit. Each preview is made once, in colour, however often the cursor passes over it.
pick_commit() {
	git log --format='%H %s' |
		fzf --with-nth 2.. --preview 'run-cached -n --finish git show --color --stat --patch {1}' "$@" |
		cut -d' ' -f1
}
