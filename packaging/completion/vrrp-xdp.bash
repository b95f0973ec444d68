# Bash completion for vrrp-xdp. Commands and flags come from --help, and names from the daemon.
# shellcheck shell=bash

_vrrp_xdp_routers() {
  local i where=()
  for ((i = 2; i < COMP_CWORD - 1; i++)); do
    if [[ ${COMP_WORDS[i]} == --run-dir ]]; then where=(--run-dir "${COMP_WORDS[i + 1]}"); fi
  done
  "$1" status "${where[@]}" 2>/dev/null | awk 'NF == 0 { exit } NR > 1 { print $1 }'
}

# Prints what may stand at the cursor, one to a line.
_vrrp_xdp_choices() {
  local program=$1 word=$2 previous=$3 command=()
  if ((COMP_CWORD > 1)); then command=("${COMP_WORDS[1]}"); fi
  case ${command[*]}:$previous:$word in
    *:-c:* | *:--config:* | *:--keepalived:* | dump:state:* | dump:stats:*) compgen -f -- "$word" ;;
    run:-[prg]:* | run:--pid:* | run:--vrrp_pid:* | run:--log-file:*) compgen -f -- "$word" ;;
    *:--run-dir:* | *:--pin-dir:* | *:--state-dir:*) compgen -d -- "$word" ;;
    run:-i:* | run:--interface:*) ls /sys/class/net ;;
    run:--default-user:* | arbiter:--user:*) compgen -u -- "$word" ;;
    run:-s:* | run:--namespace:*) ls /run/netns 2>/dev/null ;;
    run:-S:* | run:--log-facility:*) printf '%s\n' daemon user local{0..7} ;;
    run:--detect:*) printf '%s\n' sbfd p2p p2mp none ;;
    *:*:-*) "$program" "${command[@]}" --help 2>/dev/null | grep -o -e '--[a-z_-]*' | sort -u ;;
    :* | help:help:*) "$program" --help 2>/dev/null | awk 'listed && NF { print $1 } /^(Subcommands|SUBCOMMANDS)/ { listed = 1 }' ;;
    dump:*) printf '%s\n' state stats ;;
    check:* | import:*) compgen -f -- "$word" ;;
    status:* | drain:* | resume:* | force:*) _vrrp_xdp_routers "$program" ;;
  esac
}

_vrrp_xdp() {
  local choice
  COMPREPLY=()
  while IFS= read -r choice; do
    if [[ $choice == "$2"* ]]; then COMPREPLY+=("$choice"); fi
  done < <(_vrrp_xdp_choices "$@")
}

complete -o filenames -F _vrrp_xdp vrrp-xdp
