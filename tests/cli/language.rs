//! Tests locks that are written in the notation of the papers that describe them.

use crate::cases::with_case;
use crate::support::Sandbox;

#[test]
fn traces_and_costs_by_line_show_the_source_as_written() {
    let sandbox = with_case("szymanski-printed.lock");
    sandbox
        .run("verify szymanski-printed.lock --machine cc --out w")
        .prints("szymanski-printed.lock:10  await forall q in 0..N-1: Flag[q] in { IDLE, OUTSIDE, WAITING }");
    sandbox.run("replay w/rmr-cc.json").exits(0).prints("IDLE → OUTSIDE");

    let sandbox = with_case("mcs-nodes.lock");
    sandbox.run("verify mcs-nodes.lock --machine cc --out w").exits(0);
    sandbox.run("replay w/rmr-cc.json").exits(0).prints("Node[pred].next := p").prints("].locked: false → true");
}

#[test]
fn a_record_gives_each_field_the_home_of_its_element() {
    let worst_case = |record: &str| {
        let source =
            format!("lock t\nclaims deadlock_freedom\n{record}\nentry {{ R[p].a := 1 }}\nexit {{ R[p].b := 1 }}");
        let sandbox = Sandbox::new();
        sandbox.write("t.lock", source).run("verify t.lock --format json").json()["worst_rmr"]["dsm"].clone()
    };
    assert_eq!(worst_case("shared R[i in 0..N-1] { a := 0; b := 0 } at i"), 0);
    assert_eq!(worst_case("shared R[i in 0..N-1] { a := 0 at nil; b := 0 } at i"), 1);
    assert_eq!(worst_case("shared R[i in 0..N-1] { a := 0; b := 0 }"), 2);
}
