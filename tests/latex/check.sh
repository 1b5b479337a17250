#!/usr/bin/env bash
# Compiles the tables of some awkward sweeps and of some proofs, and the listing of every built-in lock. The tables of
# the built-in scenarios are compiled by `tests/cli/locks.rs`, which runs those scenarios anyway.
#
#   RMRSIM=target/debug/rmrsim tests/latex/check.sh [FOLDER]
#
# The PDF files are kept in FOLDER, if one is given.
set -euo pipefail
project=$(realpath "$(dirname "$0")/../..")
rmrsim=$(realpath "$RMRSIM")
folder=${1:-$(mktemp -d)}
if (($# == 0)); then trap 'rm -rf "$folder"' EXIT; fi
mkdir -p "$folder"
cd "$folder"

# NAME [arguments of `rmrsim run`]
check() {
    local name=$1 code=0
    shift
    "$rmrsim" run "$@" --out "$name" >"$name.txt" 2>&1 || code=$?
    # The runs are cut short to save time, so their claims need not be met.
    case $code in 0 | 1 | 3) ;; *) cat "$name.txt" && exit 1 ;; esac
    compile "$name"
}

compile() { "$project/tests/latex/compile.sh" "$@"; }

mkdir -p proofs
for lock in mqfs yang-anderson peterson fetch-and-phi-dsm; do
    "$rmrsim" prove "$lock" -n 2,1024 --format latex || (($? == 3))
    echo '\clearpage'
done >proofs/tables.tex
compile proofs
mkdir -p listings
{
    for lock in "$project"/locks/*.lock "$project"/locks/broken/*.lock "$project"/tests/data/export/*.lock; do
        "$rmrsim" export "$lock" --to latex 2>/dev/null
        echo '\clearpage'
    done
    for lock in mqfs mcs bakery jayanti; do
        "$rmrsim" export "$lock" --to latex --machine dsm,cc --passages 2
    done
    "$rmrsim" export "$project/tests/data/export/awkward-names.lock" --to latex --machine cc,cc-write-back,dsm
} >listings/tables.tex
compile listings '\usepackage{algpseudocode}'
check wide --lock mqfs,ticket --machine dsm,cc,two-socket --scheduler random,timed --max-steps 20000 -n 1,2,3,4,8,16,32,64,128,256,512,1024
check greek "$project/tests/data/faults/greek.toml"
check awkward "$project/tests/latex/awkward.toml"
check long --lock mcs,clh --machine dsm,cc,cc-bus,cc-write-through -n "$(seq -s, 2 400)" --scheduler solo --passages 1
