# Bash completion for lockflow. Commands, options and choices all come from its --help.

_lockflow() {
    local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]}
    local tool=${COMP_WORDS[0]} help words= value
    COMPREPLY=()
    [[ " ${COMP_WORDS[*]:0:COMP_CWORD} " == *" -- "* ]] && return # the compiler's flags

    if [[ $word != -* && ($COMP_CWORD == 1 || $before == help) ]]; then
        words=$("$tool" --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]*\) .*/\1/p')
    else
        help=$("$tool" "${COMP_WORDS[1]}" --help 2>/dev/null | sed -n '/^Options:/,/^$/p')
        if [[ $word == -* ]]; then
            words=$(grep -oE '^  -[-a-z]+(, --[a-z]+)?' <<<"$help" | tr -d ,)
        elif [[ $before =~ ^--[a-z]+$ ]]; then
            value=$(sed -n "s/^  $before \([a-z]*|[a-z|]*\).*/\1/p" <<<"$help")
            words=${value//|/ }
        fi
    fi
    [[ -z $words ]] || mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}

complete -o default -F _lockflow lockflow
