#!/usr/bin/env bash
# Compiles the tables of every built-in scenario, of some awkward ones, and of some proofs, in a bare
# `article` at each of its sizes. Does the same for the listing of every built-in lock, with `algpseudocode`.
# Nothing may be overfull, too long for a page, or missing from a font.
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

# NAME [PREAMBLE], where NAME is a folder that holds tables.tex
compile() {
    local name=$1 size
    for size in 10pt 11pt 12pt; do
        printf '\\documentclass[%s]{article}%s\\begin{document}\\input{%s/tables.tex}\\end{document}\n' \
            "$size" "${2:-}" "$name" >"$name-$size.tex"
        if ! pdflatex -interaction=nonstopmode -halt-on-error "$name-$size.tex" >/dev/null ||
            grep -qE 'Overfull|Float too large|Missing character' "$name-$size.log"; then
            grep -A3 -E '^!|Overfull|Float too large|Missing character' "$name-$size.log"
            echo "the tables of $name do not compile cleanly at $size" >&2
            exit 1
        fi
    done
    echo "$name: ok"
}

for scenario in "$project"/scenarios/*.toml; do
    name=$(basename "$scenario" .toml)
    check "$name" "$name" --scheduler random,timed --max-steps 20000
done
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
check greek "$project/tests/data/faults/greek.toml"
check awkward "$project/tests/latex/awkward.toml"
check long --lock mcs,clh --machine dsm,cc,cc-bus,cc-write-through -n "$(seq -s, 2 400)" --scheduler solo --passages 1
