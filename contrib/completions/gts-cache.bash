# shellcheck shell=bash
# Completion for the gts-cache commands. The options come from each command's own --help.

# Print "OPTION VALUE" for each spelling of each option of a command.
_gts_cache_options() {
	"$1" --help 2>/dev/null |
		sed -nE 's/^  (-.),? +(--[a-z-]+) ([A-Z=]*).*/\1 \3\n\2 \3/p; s/^ +(--[a-z-]+) ([A-Z=]*).*/\1 \2/p'
}

_gts_cache_offer() { mapfile -t COMPREPLY < <(compgen "$@" -- "$word"); }

_gts_cache_value() {
	case $1 in
	MODE) _gts_cache_offer -W 'copy hardlink auto' ;;
	FORMAT) _gts_cache_offer -W 'list make json' ;;
	NAME) _gts_cache_offer -e ;;
	FILE | PATH | DIR) compopt -o default 2>/dev/null ;;
	esac
}

_gts_cache() {
	local word=${COMP_WORDS[COMP_CWORD]} command=$1 options value='' verb='' i
	options=$(_gts_cache_options "$command")
	COMPREPLY=()
	for ((i = 1; i < COMP_CWORD; i++)); do
		if [[ ${COMP_WORDS[i]} == = ]]; then
			value=${value:-joined}
		elif [[ $value ]]; then
			value=
		elif [[ ${COMP_WORDS[i]} == -* ]]; then
			value=$(awk -v name="${COMP_WORDS[i]}" '$1 == name { print $2 }' <<<"$options")
		elif [[ ${command##*/} == gts-cache ]]; then
			command=$command-${COMP_WORDS[i]}
			options=$(_gts_cache_options "$command")
		elif [[ ${command##*/} == gts-cache-* ]]; then
			verb=${COMP_WORDS[i]}
		elif declare -F _command_offset >/dev/null; then
			_command_offset $i
			return
		else
			compopt -o default 2>/dev/null
			return
		fi
	done
	[[ $word != = ]] || word=
	if [[ $value ]]; then
		_gts_cache_value "$value"
	elif [[ $word == -* ]]; then
		_gts_cache_offer -W "$(cut -d' ' -f1 <<<"$options")"
	else
		case ${command##*/}:$verb in
		gts-cache:) _gts_cache_offer -W "$("$command")" ;;
		gts-cache-remote:) _gts_cache_offer -W 'push pull withdraw' ;;
		gts-cache-list:* | gts-cache-stats:*) ;;
		gts-cache-*) _gts_cache_offer -W "$(gts-cache-list -q 2>/dev/null)" ;;
		*) _gts_cache_offer -c ;;
		esac
	fi
}

complete -F _gts_cache run-cached build-cached hash-key xargs-cached trace-deps gts-cache \
	gts-cache-{list,path,purge,remote,show,stats,verify}
