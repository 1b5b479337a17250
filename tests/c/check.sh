#!/usr/bin/env bash
# Compiles the C of every built-in lock with warnings as errors, and runs each correct one on two threads. The paper's
# queues also run under ThreadSanitizer. RMRSIM names the binary. It needs `gcc`.
set -euo pipefail
project=$(realpath "$(dirname "$0")/../..")
rmrsim=$(realpath "${RMRSIM:-target/release/rmrsim}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

fail() { echo "$1" >&2 && exit 1; }

# LOCK [flags of gcc]
build() {
    "$rmrsim" export "$1" --to c --out lock.c 2>/dev/null
    gcc -std=c11 -Wall -Wextra -Werror -pedantic -O2 -pthread -DRMRSIM_MAIN "${@:2}" lock.c
}

# CODE SECONDS WHAT. Address randomisation is turned off, since ThreadSanitizer cannot start under it on some kernels.
expect_exit() {
    local code=0
    setarch -R ./a.out "$2" >output.txt 2>&1 || code=$?
    ((code == $1)) || fail "$3 exited with $code instead of $1: $(cat output.txt)"
}

refused=()
for file in "$project"/locks/*.lock "$project"/locks/broken/*.lock "$project"/tests/data/export/{awkward-names,late-signal}.lock; do
    name=$(basename "$file" .lock)
    if ! "$rmrsim" export "$file" --to c --memory tso --crashes 0 --out tso.c 2>/dev/null; then
        refused+=("$name")
        continue
    fi
    gcc -std=c11 -Wall -Wextra -Werror -fsyntax-only tso.c
    build "$file"
    [[ $file == */broken/* ]] || expect_exit 0 0.1 "$name"
done
[[ ${refused[*]} == "chan-woelfel gqme ll-sc" ]] || fail "these locks were refused: ${refused[*]}"
echo "every lock compiles, and each correct one runs, except: ${refused[*]}"

for name in mqfs mqfi mqfi-wrap mqfi-subtract; do
    build $name -fsanitize=thread
    expect_exit 0 0.3 "$name under ThreadSanitizer"
done
echo "ThreadSanitizer finds no race in the paper's queues"

# The first run stops at its first violation, which takes far less than the ten minutes that it is allowed.
printf 'lock none\nentry { }\nexit { }\n' >none.lock
build none.lock
expect_exit 1 600 "a lock that does nothing"
printf 'lock shut\nshared Open := false\nentry { await Open }\nexit { }\n' >shut.lock
build shut.lock
expect_exit 3 0.5 "a lock that lets nobody in"
echo "the test program catches a violation and a hang"
