#!/usr/bin/env bash
# z3 must accept the certificates of five locks, and must reject a certificate that lacks one view.
# RMRSIM names the binary. It needs `z3`.
set -euo pipefail
rmrsim=$(realpath "${RMRSIM:-target/release/rmrsim}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# Each view of a certificate ends on a line of its own, and deleting that line removes just that view.
view='; view$'

fail() {
    echo "$1" >&2
    sort answers | uniq -c >&2
    exit 1
}

solve() {
    z3 -T:600 "$1" >answers || true
}

for lock in clh ticket anderson mcs mqfs; do
    "$rmrsim" verify $lock -n all --check mutual_exclusion --certificate $lock.smt2 >/dev/null
    solve $lock.smt2
    queries=$(grep -cx '(check-sat)' $lock.smt2)
    [[ $(<answers) == "$(sed -n 's/^(check-sat)$/unsat/p' $lock.smt2)" ]] || fail "z3 does not accept the certificate of $lock"
    echo "$lock: z3 accepts $(grep -c "$view" $lock.smt2) views in $queries queries"
done

for lock in clh ticket; do
    views=$(grep -c "$view" $lock.smt2)
    for removed in 1 $((views / 2)) "$views"; do
        awk -v view="$view" -v removed="$removed" '!($0 ~ view && ++seen == removed)' $lock.smt2 >lacking.smt2
        solve lacking.smt2
        if ! grep -qx sat answers || grep -qvxE 'sat|unsat' answers; then
            fail "z3 does not reject the certificate of $lock without view $removed"
        fi
    done
    echo "$lock: z3 rejects the certificate without its first, its middle or its last view"
done
