//! Tests `rmrsim export` as far as that needs no other tool. `tests/c/`, `tests/spin/` and `tests/latex/` run its
//! output.

use crate::support::{Sandbox, project_file, rmrsim};

#[test]
fn the_c_keeps_the_names_and_comments_and_the_order_of_accesses() {
    let c = rmrsim("export mcs --to c -n 5").exits(0).prints("N = 5,").prints("struct mcs_cell Next[N];");
    c.prints("atomic_store(&lock->Locked[p].value, true);  // before the link, after which pred may clear it");

    let sandbox = Sandbox::new();
    sandbox.write("t.lock", "lock t\nshared X := 0\nshared Y := 0\nentry { await X < Y }\nexit { }");
    let c = sandbox.run("export t.lock --to c").exits(0);
    c.prints("int64_t t1 = atomic_load(&lock->X.value);\n        if (t1 < atomic_load(&lock->Y.value))");
}

#[test]
fn under_tso_only_plain_accesses_are_weaker_and_a_fence_is_a_full_one() {
    let weak = rmrsim("export peterson-fenced --to c --memory tso").exits(0);
    weak.prints("memory_order_release")
        .prints("memory_order_acquire")
        .prints("atomic_thread_fence(memory_order_seq_cst)");
    let strong = rmrsim("export peterson-fenced --to c").exits(0).stdout;
    assert!(!strong.contains("memory_order_release") && !strong.contains("atomic_thread_fence"));
}

#[test]
fn params_reach_every_target() {
    rmrsim("export mqfi-wrap --to c --set MODULUS=12").exits(0).prints("MODULUS = 12,");
    rmrsim("export mqfi-wrap --to promela --set MODULUS=12").exits(0).prints("REMAINDER(total, 12)");
    rmrsim("export mqfi-wrap --to latex --set MODULUS=12").exits(0).prints("MODULUS=12");
}

#[test]
fn what_a_target_cannot_express_is_refused_at_its_line() {
    rmrsim("export ll-sc --to c").exits(2).warns("C11 has no load-linked").warns("ll-sc.lock:");
    rmrsim("export chan-woelfel --to c").exits(2).warns("`recover` has no meaning in C").warns("recover {");
    rmrsim("export gqme --to c").exits(2).warns("C has no atomic MutexQueue").warns("uses queue");

    let sandbox = Sandbox::new();
    sandbox.write("t.lock", "lock t\nshared X := 0\nentry {\nX := 1 << 40\n}\nexit { }");
    sandbox.run("export t.lock --to promela").exits(2).warns("too large for Promela").warns("t.lock:4");
}

#[test]
fn options_that_do_not_go_together_are_refused() {
    for (flags, message) in [
        ("--to c --machine cc", "takes no machine"),
        ("--to c --memory pso", "only with `--memory sc` or `--memory tso`"),
        ("--to promela --memory tso", "has no store buffers"),
        ("--to promela --machine cc,dsm", "of one machine"),
        ("--to promela --passages 2", "-DPASSAGES=K"),
        ("--to promela -n 300", "at most 254 processes"),
        ("--to latex --machine cc --memory tso", "not counted with store buffers"),
    ] {
        rmrsim(&format!("export mcs {flags}")).exits(2).warns(message);
    }
}

#[test]
fn the_margin_says_what_its_figures_hold_for() {
    let text = |flags| rmrsim(&format!("export {flags} --to latex")).exits(0).stdout.replace("\n    ", " ");
    let ticket = text("ticket --machine dsm,cc -n 3 --passages 2");
    assert!(ticket.contains(r"\LockMargin{\LockCell{$\infty$}\LockCell{3}}"), "{ticket}");
    assert!(
        ticket.contains("with up to 2 passages each") && ticket.contains("a whole passage pays at most 5"),
        "{ticket}"
    );
    assert!(!text("ticket").contains("LockMargin"));
}

#[test]
fn a_listing_writes_let_only_where_it_hides_a_variable() {
    let sandbox = Sandbox::new();
    sandbox.write("t.lock", "lock t\nentry { let x := 1; if true { let x := 2 } }\nexit { let x := 3 }");
    let listing = sandbox.run("export t.lock --to latex").exits(0).prints(r"\State \textbf{let} $x \gets 2$");
    listing.prints(r"\State $x \gets 1$").prints(r"\State $x \gets 3$");
}

#[test]
fn nothing_is_written_if_the_margin_is_not_known_or_the_file_is_the_lock() {
    let (sandbox, faulty) = (Sandbox::new(), "lock t\nshared X := 0\nentry { assert X == 1 }\nexit { }");
    sandbox.write("old.tex", "kept").write("t.lock", faulty);
    sandbox.run("export mqfs --to latex --machine cc -n 7 --max-time 0.1 --out old.tex").exits(3).warns("time limit");
    sandbox.run("export t.lock --to latex --machine cc --out old.tex").exits(1).warns("can fault");
    sandbox.run("export t.lock --to c --out ./t.lock").exits(2).warns("would be overwritten");
    assert_eq!((sandbox.read("old.tex").as_str(), sandbox.read("t.lock").as_str()), ("kept", faulty));
}

#[test]
fn awkward_names_and_comments_stay_text() {
    let sandbox = Sandbox::new();
    sandbox.write("t.lock", std::fs::read(project_file("tests/data/export/awkward-names.lock")).unwrap());
    let c = sandbox.run("export t.lock --to c").exits(0).prints("lock->int_.value").prints("self->main_ = p;");
    let promela = sandbox.run("export t.lock --to promela").exits(0).prints("int active_[2];");
    assert!(c.stdout.lines().chain(promela.stdout.lines()).all(|line| !line.ends_with('\\') && !line.ends_with("??/")));
    sandbox.run("export t.lock --to latex").exits(0).prints(r"\textbackslash{}input\{/dev/null\}");
}
