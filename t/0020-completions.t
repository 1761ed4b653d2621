#!/bin/sh
# Completion, in the real shells.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

data=$SCRATCH/prefix/share
mkdir -p "$data/zsh" "$data/fish"
cp "$TOP/contrib/completions/_gts-cache" "$data/zsh/"
for path in "$BUILD"/bin/*; do cp "$TOP/contrib/completions/gts-cache.fish" "$data/fish/${path##*/}.fish"; done

# typed SHELL SETUP LINE: type the line and a tab at a terminal, and print what the line became.
typed() {
	printf '%s\n' "$2" ': >ready' >setup && rm -f ready line
	{
		echo '. ./setup'
		await test -e ready
		printf '%s\t\001echo >line \n' "$3"
		await test -s line
		echo exit
	} | TERM=dumb script -qec "$1" /dev/null >/dev/null
	cat line
}

in_bash() { typed 'bash --norc' ". /usr/share/bash-completion/bash_completion; . '$TOP/contrib/completions/gts-cache.bash'" "$1"; }
in_zsh() { typed 'zsh -f' "bindkey -e; fpath+=('$data/zsh'); autoload -U compinit; compinit -u -d '$SCRATCH/dump'" "$1"; }

# fish_offers LINE
fish_offers() { fish --no-config -c "set -p fish_complete_path '$data/fish'; complete -C '$1'" | cut -f1; }
in_fish() { echo "$(echo "$1" | sed 's/[^ ]*$//')$(fish_offers "$1")"; }

for shell in bash zsh fish; do
	begin "$shell"
	have $shell || { skip "no $shell"; continue; }
	[ $shell != bash ] || [ -e /usr/share/bash-completion/bash_completion ] || { skip 'no bash-completion'; continue; }
	rc true && : >unique-file
	key=$(hash-key true)
	while IFS=: read -r start rest; do
		is "$("in_$shell" "$start" </dev/null)" "$start$rest" "completes $start"
	done <<END
run-cached --ignore-n:ames
run-cached --restore hard:link
run-cached -d uniq:ue-file
run-cached -t 1h gts-cache-ver:ify
xargs-cached --as-in:put
gts-cache pur:ge
gts-cache purge --unref:erenced
gts-cache-show $(echo "$key" | cut -c1-4):$(echo "$key" | cut -c5-)
END
done

begin 'every option'
for path in "$BUILD"/bin/*; do
	command=${path##*/}
	wanted=$("$command" --help | grep -oE '^  (-., |    )--[a-z-]+' | cut -c7- | sort)
	is "$(bash -c ". '$TOP/contrib/completions/gts-cache.bash'; COMP_WORDS=($command --) COMP_CWORD=1; _gts_cache $command; printf '%s\n' \"\${COMPREPLY[@]}\"" | sort)" \
		"$wanted" "of $command is offered by bash"
	! have fish || is "$(fish_offers "$command --" | sort)" "$wanted" 'and by fish'
done

finish
