#!/usr/bin/env bash
# SPIN must give the verdict of `verify` on the exported model of every built-in lock at N = 2, and confirm the worst
# cases of four. RMRSIM names the binary. It needs `spin` and `gcc`.
set -euo pipefail
project=$(realpath "$(dirname "$0")/../..")
export rmrsim=$(realpath "${RMRSIM:-target/release/rmrsim}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# [flags of spin]. Prints `holds`, or the assertion that is violated. A search that does not finish prints neither.
search() {
    spin "$@" -a lock.pml >/dev/null && gcc -w -DSAFETY -DMEMLIM=1000 -o pan pan.c || return
    ./pan -n -b -m1000000 -w20 >pan.txt || true
    if grep -q 'errors: 0' pan.txt && ! grep -qE 'too small|not completed' pan.txt; then
        echo holds
    else
        grep '^pan:1:' pan.txt
    fi
}

# LOCK [flags of verify]
verify() {
    "$rmrsim" verify "$1" -n 2 --check mutual_exclusion --max-memory 50M --format json "${@:2}" 2>/dev/null || true
}

# LOCK. SPIN needs a bound on passages if a counter grows, and both need one if the states are too many.
check_verdict() {
    local json passages ours theirs params=()
    # This lock has 65,552 slots by default, and SPIN keeps every one in each state.
    [[ $1 != chan-woelfel ]] || params=(--set SLOTS=32)
    json=$(verify "$1" "${params[@]}")
    if grep -qE '"period"|"(growing|wide_range)": "' <<<"$json"; then
        json=$(verify "$1" "${params[@]}" --passages 3)
    fi
    if grep -q '"stopped_by": "memory"' <<<"$json"; then
        json=$(verify "$1" "${params[@]}" --passages 1)
    fi
    ours=$(sed -nE 's/^    "mutual_exclusion": "([a-z_]+)".*/\1/p' <<<"$json")
    passages=$(sed -nE 's/^  "passages": ([0-9]+).*/-DPASSAGES=\1/p' <<<"$json")
    "$rmrsim" export "$1" "${params[@]}" --to promela --out lock.pml 2>/dev/null
    theirs=$(search $passages)
    # `verify` can meet a violation before it sees that a counter grows, but SPIN searches depth first.
    if [[ $ours == violated && $theirs == *"depth limit"* ]]; then
        passages=-DPASSAGES=3
        theirs=$(search $passages)
    fi
    [[ $theirs != *in_cs* ]] || theirs=violated
    echo "$1${passages:+ with $passages}: $theirs"
    [[ $theirs == "$ours" ]]
}

# LOCK MACHINE
check_worst_case() {
    local most
    most=$("$rmrsim" verify "$1" -n 2 --machine "$2" --check rmr | sed -nE 's/^Worst-case RMRs.*: exactly ([0-9]+).*/\1/p')
    "$rmrsim" export "$1" --to promela --machine "$2" --out lock.pml
    if [[ -n $most ]]; then
        [[ $(search -DBOUND="$most") == holds && $(search -DBOUND=$((most - 1))) == *rmrs* ]]
        echo "$1 on $2: no passage pays more than $most, and one pays more than $((most - 1))"
    else
        [[ $(search -DBOUND=50) == *rmrs* ]]
        echo "$1 on $2: unbounded, and one passage pays more than 50"
    fi
}

export -f search verify check_verdict check_worst_case
{
    basename -s .lock "$project"/locks/*.lock "$project"/locks/broken/*.lock | sed 's/^/check_verdict /'
    printf 'check_worst_case %s\n' {mqfs,mqfi-wrap,mcs,clh}\ {dsm,cc}
} | xargs -P "$(nproc)" -I {} bash -Eeuo pipefail -c 'cd "$(mktemp -d -p .)"; trap "echo SPIN disagrees: {} >&2" ERR; {}'
