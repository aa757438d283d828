#!/usr/bin/env bash
# Minimizes a function that only this script knows, from its values and gradients.
set -euo pipefail
url=${BOXNEWTON_URL:-http://127.0.0.1:8000}

call() { curl -sS --fail-with-body -H "Authorization: Bearer ${BOXNEWTON_API_KEY:-}" "$@"; }

evaluate='.ask | {
  ask: .id,
  f: [.points[] as [$a, $b] | pow(1 - $a; 2) + 100 * pow($b - $a * $a; 2)],
  g: [.points[] as [$a, $b] | [2 * ($a - 1) - 400 * $a * ($b - $a * $a), 200 * ($b - $a * $a)]]
}'

job=$(call "$url/v1/solve" -d '{"external": "gradient", "x0": [-1.2, 1], "upper": [0.5, null]}')
path=$url/v1/jobs/$(jq -r .id <<<"$job")
while :; do
  case $(jq -r 'if .ended_at then "ended" elif .ask then "asking" else "busy" end' <<<"$job") in
    asking) job=$(jq -c "$evaluate" <<<"$job" | call "$path/tell" --data-binary @-) ;;
    busy) job=$(call "$path?wait=30") ;;
    ended) break ;;
  esac
done
jq -c '.result | {success, x}' <<<"$job"
