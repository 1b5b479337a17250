#!/usr/bin/env bash
# Compiles FOLDER/tables.tex in a bare `article` at each of its sizes. Nothing may be overfull, too long for a page, or
# missing from a font.
#
#   tests/latex/compile.sh FOLDER [PREAMBLE]
set -euo pipefail
cd "$1"
for size in 10pt 11pt 12pt; do
    printf '\\documentclass[%s]{article}%s\\begin{document}\\input{tables.tex}\\end{document}\n' "$size" "${2:-}" >"$size.tex"
    if ! pdflatex -interaction=nonstopmode -halt-on-error "$size.tex" >/dev/null ||
        grep -qE 'Overfull|Float too large|Missing character' "$size.log"; then
        grep -A3 -E '^!|Overfull|Float too large|Missing character' "$size.log"
        echo "$1 does not compile cleanly at $size" >&2
        exit 1
    fi
done
echo "$1: ok"
