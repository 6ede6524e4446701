#!/usr/bin/env bash
# Times `build` of each design: by default, under --yield, and under --clock auto with and without timing pairs.
# Takes the binary and the designs. Fails if the pairs change a circuit.
set -euo pipefail

slackline=$1
shift
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

seconds() {
  /usr/bin/time -f '%e' -o "$folder/cost" "$slackline" build "$design" -o "$folder/$1" "${@:2}" 2>"$folder/log"
  cat "$folder/cost"
}

echo design build proof yield auto no-pairs
for design in "$@"; do
  plain=$(seconds plain)
  proof=$(sed -n 's/.*(proof \([0-9.]*\) s).*/\1/p' "$folder/log")
  echo "$(basename "$design") $plain $proof $(seconds yield --yield 0.95) $(seconds with --clock auto)" \
    "$(seconds without --clock auto --no-pairs)"
  diff --brief --exclude='report.*' "$folder/with" "$folder/without"
done | awk '{ print; for (i = 2; i <= NF; i++) sum[i] += $i } END { print "total", sum[2], sum[3], sum[4], sum[5], sum[6] }'
