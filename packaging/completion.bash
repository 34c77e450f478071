# Bash completion for gigafec; zsh reads it after `autoload bashcompinit; bashcompinit`.
# It asks the command itself for subcommands, options, modes and back ends.

# Prints the words that may stand at the cursor, or nothing where a file name belongs.
_gigafec_words() {
  local program=$1 current=$2 previous=$3 subcommand=${COMP_WORDS[1]}
  if ((COMP_CWORD == 1)); then
    "$program" --help | awk '$1 == "gigafec" { print $2 } END { print "--help --version" }'
    return
  fi
  local help value
  help=$("$program" "$subcommand" --help)
  value=$(awk -v name="$previous" '$1 == name && !/^  --[^ ]+  / { print $2 }' <<<"$help")
  if [[ $previous == --backend ]]; then
    "$program" info | awk '$2 == "usable" || $2 == "selected" { print $1 }'
  elif [[ $value == *\|* ]]; then
    tr '|' '\n' <<<"$value" | grep '[a-z]'
  elif [[ -z $value && $current == -* ]]; then
    awk '/^  --/ { print $1 }' <<<"$help"
  elif [[ $value == MODE || (-z $value && $help == *"$subcommand MODE..."*) ]] ||
    [[ $COMP_CWORD == 2 && ${help%%$'\n'*} == *MODE* ]]; then
    "$program" list "$current" | awk 'NR > 1 { print $1 }'
  fi
}

_gigafec() {
  local word
  COMPREPLY=()
  while read -r word; do
    COMPREPLY+=("$word")
  done < <(compgen -W "$(_gigafec_words "$1" "$2" "$3" 2>/dev/null)" -- "$2")
}

complete -o default -F _gigafec gigafec
