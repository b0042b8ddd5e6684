# shellcheck shell=bash
# Completes teq's commands, options and choices. It takes them from the help, so it cannot go out of date.

_teq() {
    local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]} help words
    if ((COMP_CWORD == 1)); then
        words="$("$1" --help 2>/dev/null | awk '/^Examples/ { exit } /^  teq / { print $2 }') --help --version"
    else
        help=$("$1" "${COMP_WORDS[1]}" --help 2>/dev/null | grep '^  -')
        words=$(awk -v option="$before" '$1 == option && $2 ~ /\|/ { gsub(/\|/, " ", $2); print $2 }' <<<"$help")
        [[ -z $words && $word == -* ]] && words=$(cut -c1-39 <<<"$help" | grep -oE ' --?[A-Za-z][a-z-]*')
    fi
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}

complete -o default -F _teq teq
