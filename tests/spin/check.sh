#!/usr/bin/env bash
# SPIN and `verify --memory tso` must agree on three locks at N = 2, with every subset of their places for a fence.
# RMRSIM names the binary. It needs `spin` and `gcc`.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
rmrsim=$(realpath "${RMRSIM:-target/release/rmrsim}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# In these locks each assignment to a shared cell has a line to itself, and only shared names are capitalised.
assignment='^ +[A-Z].* := '

with_fences() {
    awk -v fences="$2" -v assignment="$assignment" \
        '{ print } $0 ~ assignment { if (fences % 2) print "fence"; fences = int(fences / 2) }' "$here/../../locks/$1.lock"
}

verdict_of_spin() {
    local output
    output=$(FENCES=$1 ./pan -a -f -m1000000 -w20 -N "$2")
    if grep -q 'errors: 1' <<<"$output"; then
        echo violated
    elif grep -q 'errors: 0' <<<"$output" && ! grep -qE 'too small|not completed' <<<"$output"; then
        echo holds
    else
        echo "$output"
    fi
}

verdict_of_rmrsim() {
    { "$rmrsim" verify fenced.lock -n 2 --memory tso --check "$1" --format json || true; } |
        sed -nE "s/^ *\"$1\": \"([a-z_]+)\".*/\1/p"
}

for lock in peterson dekker mcs; do
    spin -D$lock -DN=2 -a "$here/tso.pml" >/dev/null
    gcc -O1 -w -DNFAIR=3 -DNOREDUCE -o pan pan.c
    places=$(grep -cE "$assignment" "$here/../../locks/$lock.lock")
    violations=0
    for ((fences = 0; fences < 1 << places; fences++)); do
        with_fences $lock $fences >fenced.lock
        for property in mutual_exclusion lockout_freedom; do
            theirs=$(verdict_of_spin $fences $property)
            ours=$(verdict_of_rmrsim $property)
            if [[ $theirs != "$ours" ]]; then
                echo "$lock with fences $fences, $property: SPIN says '$theirs', and rmrsim '$ours'" >&2
                exit 1
            fi
            [[ $ours == holds ]] || violations=$((violations + 1))
        done
    done
    echo "$lock: SPIN agrees on $((1 << places)) sets of fences, with $violations violations among them"
done
