#!/usr/bin/env bash
# Submit a problem, watch its iterations, and fetch the result. Needs curl and jq.
set -euo pipefail

url=${BOXNEWTON_URL:-http://127.0.0.1:8000}

call() {
  curl --silent --show-error --fail-with-body --no-buffer \
    ${BOXNEWTON_API_KEY:+--header "Authorization: Bearer $BOXNEWTON_API_KEY"} "$@"
}

id=$(call "$url/v1/jobs" --header 'Content-Type: application/json' --data '{
  "objective": "(1 - a)^2 + 100*(b - a^2)^2",
  "variables": ["a", "b"],
  "x0": [-1.2, 1],
  "upper": [0.5, null]
}' | jq -r .id)

# The stream ends with the job.
call "$url/v1/jobs/$id/events" | sed -n 's/^data: //p' |
  jq -r 'select(has("niter")) | "iteration \(.niter): f = \(.f)"'

call "$url/v1/jobs/$id" | jq -c '.result | {success, x, f}'
