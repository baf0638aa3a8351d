# Sourced by the scripts in this folder.
log=$(mktemp)
trap 'rm -f "$log"' EXIT

says() { # name, whether the command passes or fails, patterns with && between them, command...
  local name=$1 expected=$2 patterns=$3 outcome=passes pattern
  shift 3
  "$@" >"$log" 2>&1 || outcome=fails
  while read -r pattern; do
    grep -qE -- "$pattern" "$log" || outcome="lacks $pattern"
  done <<<"${patterns// && /$'\n'}"
  if [ "$outcome" != "$expected" ]; then
    cat "$log"
    echo "FAILED: $name $outcome"
    exit 1
  fi
  echo "ok: $name"
}
