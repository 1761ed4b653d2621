# Completion for the gts-cache commands. The options come from each command's own --help.
# This file is installed under the name of each, and fish loads it once for each name.

# Offer a command's options, as completions of a target and under a condition.
function __gts_cache_options --argument-names command target condition
    for line in ($command --help 2>/dev/null)
        set -l part (string match -r '^  (-.,|   ) --([a-z-]+) ([A-Z=]* ) *(.*)' -- $line); or continue
        set -l spec -l $part[3] -d $part[5]
        string match -qr '^-' -- $part[2]; and set -a spec -s (string sub -s 2 -l 1 -- $part[2])
        switch (string trim -- $part[4])
            case ''
            case FILE PATH DIR
                set -a spec -r -F
            case MODE
                set -a spec -x -a 'copy hardlink auto'
            case FORMAT
                set -a spec -x -a 'list make json'
            case NAME
                set -a spec -x -a '(set -xn)'
            case '*'
                set -a spec -x
        end
        complete -c $target -n $condition $spec
    end
    switch $command
        case gts-cache
            complete -c $target -n $condition -f -a '(gts-cache)'
        case gts-cache-list gts-cache-stats
            complete -c $target -n $condition -f
        case gts-cache-remote
            complete -c $target -n $condition -f -a 'push pull withdraw'
        case 'gts-cache-*'
            complete -c $target -n $condition -f -a '(gts-cache-list -q 2>/dev/null)'
        case '*'
            set -l valued ($command --help | string match -rg '^  (?:(-.),)? +(--[a-z-]+) [A-Z]')
            complete -c $target -f -a "(__fish_complete_subcommand $valued)"
    end
end

set -l command (string replace -r '.*/(.*)\.fish$' '$1' -- (status filename))
if test $command = gts-cache
    __gts_cache_options gts-cache gts-cache __fish_use_subcommand
    for name in list path purge remote show stats verify
        command -q gts-cache-$name; and __gts_cache_options gts-cache-$name gts-cache "__fish_seen_subcommand_from $name"
    end
else
    __gts_cache_options $command $command true
end
