//! Tests the exact wording of notes, traces and errors.

use crate::support::{Output, Sandbox, project_file, rmrsim};

/// Returns a sandbox in which `t.lock` is a copy of the file `name` in `tests/data/faults`.
fn with_fault(name: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("t.lock", std::fs::read(project_file(&format!("tests/data/faults/{name}"))).unwrap());
    sandbox
}

/// Returns a sandbox with `t.lock`, whose declarations are on line 2 and whose entry is on line 3.
fn with_lock(declarations: &str, entry: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("t.lock", format!("lock t\n{declarations}\nentry {{ {entry} }}\nexit {{ }}"));
    sandbox
}

fn times_said(output: &Output, text: &str) -> usize {
    output.stdout.matches(text).count() + output.stderr.matches(text).count()
}

/// Lets one process run `entry` once, and returns the description of each step from the Perfetto trace.
fn steps(declarations: &str, entry: &str) -> String {
    let sandbox = with_lock(declarations, &format!("{entry}; assert false"));
    sandbox.run("verify t.lock -n 1 --jobs 1 --out w").exits(1);
    sandbox.run("replay w/fault.json --perfetto p.json").exits(0);
    let trace: serde_json::Value = serde_json::from_str(&sandbox.read("p.json")).unwrap();
    let steps = trace["traceEvents"].as_array().unwrap().iter().filter(|event| event["args"]["line"].is_string());
    steps.map(|event| event["name"].as_str().unwrap().trim_start_matches("RMR: ")).collect::<Vec<_>>().join("; ")
}

#[test]
fn the_note_on_fences_needs_a_fence_statement_and_comes_once() {
    let fenced = with_lock("shared X := 0", "X := 1; fence");
    let named = with_fault("name-has-fence.lock");
    for command in ["verify", "verify --format json", "prove", "prove --format json", "run -n 1,2 --lock"] {
        let command = format!("{command} t.lock");
        assert_eq!(times_said(&fenced.run(&command), "t.lock:3: `fence` did nothing"), 1, "{command}");
        assert_eq!(times_said(&named.run(&command).exits(0), "did nothing"), 0, "{command}");
    }
}

#[test]
fn a_line_that_a_param_switches_off_gets_no_note_on_signals() {
    let note = "`aborting` is always false here";
    assert_eq!(times_said(&with_fault("go-rwmutex.lock").run("verify t.lock").exits(0), note), 0);

    let too_soon = with_lock("param EARLY := false; shared X := 0", "if EARLY and aborting { abort }; X := 1");
    assert_eq!(times_said(&too_soon.run("verify t.lock"), note), 0);
    assert_eq!(times_said(&too_soon.run("verify t.lock --set EARLY=true"), note), 1);
}

#[test]
fn what_holds_under_pso_comes_with_a_line_on_weaker_hardware() {
    let note = "ARM, RISC-V and C11";
    let sandbox = with_lock("shared X := 0", "X := 1; fence");
    for (flags, times) in [("pso --out w", 1), ("pso --format json", 1), ("tso", 0), ("pso --check rmr", 0)] {
        let output = sandbox.run(&format!("verify t.lock -n 1 --memory {flags}")).exits(0);
        assert_eq!(times_said(&output, note), times, "{flags}");
    }
    assert!(sandbox.read("w/witnesses.html").contains(note));
}

#[test]
fn minus_one_is_nil_only_where_the_text_means_nil() {
    for (declarations, entry, expected) in [
        ("shared C := 0", "fetch_and_add(C, -1)", "C: 0 → -1"),
        ("shared C := 0; private t := nil", "t := fetch_and_add(C, -1)", "C: 0 → -1"),
        ("shared C := -1", "C := ~0", "C stays -1"),
        ("shared T := -1", "let old := swap(T, p); if old == nil { }", "T: nil → 0"),
        ("shared T := -1", "compare_and_swap(T, nil, p)", "T: nil → 0"),
        ("shared T := -1; fn holds(v) { return T == v }", "holds(nil)", "reads T = nil"),
        ("shared T := nil; shared U := 0; fn set(v) { U := v }", "set(swap(T, p))", "T: nil → 0; U: 0 → nil"),
        ("shared P := (nil, -1); shared U := 0", "let (a, _) := P; U := a", "reads P = (nil, -1); U: 0 → nil"),
        ("shared U := 0", "U := max q in 0..0: nil", "U: 0 → nil"),
    ] {
        assert_eq!(steps(declarations, entry), expected, "{declarations}: {entry}");
    }
    let mcs = rmrsim("verify mcs --trace").exits(0).prints("Tail: nil → 0");
    assert!(!mcs.stdout.contains("-1"), "{}", mcs.stdout);
}

#[test]
fn a_constant_is_shown_by_name_unless_its_value_can_be_a_coincidence() {
    let constants = "const FREE := 0; const BUSY := 1; const ONE := 1; const GONE := -2; const NOBODY := N";
    for (declaration, entry, expected) in [
        ("shared S := FREE", "S := BUSY; S := 7", "S: FREE → BUSY; S: BUSY → 7"),
        ("shared S := 0", "await S in { FREE, BUSY }", "reads S = FREE"),
        ("shared S := 0", "await S >= FREE", "reads S = 0"),
        ("shared S := FREE", "fetch_and_increment(S); await S == BUSY", "S: 0 → 1; reads S = 1"),
        ("shared S := FREE", "S := S + 1", "reads S = 0; S: 0 → 1"),
        ("shared S := FREE", "S := p; S := GONE; S := NOBODY", "S stays 0; S: 0 → GONE; S: GONE → NOBODY"),
        ("shared S := GONE", "S := NOBODY + p; S := NOBODY", "S: GONE → 1; S stays 1"),
        ("shared S := NOBODY", "S := 1", "S stays 1"),
        ("shared S := BUSY", "S := ONE", "S stays 1"),
        ("const EMPTY := (nil, 0); shared S := EMPTY", "S := (p, BUSY)", "S: EMPTY → (0, BUSY)"),
    ] {
        assert_eq!(steps(&format!("{constants}; {declaration}"), entry), expected, "{declaration}: {entry}");
    }
}

#[test]
fn a_buffer_is_shown_when_it_changes() {
    let sandbox = with_lock("shared X := 0; shared Y := 0", "X := 1; let y := Y; y := Y; fence; assert false");
    sandbox.run("verify t.lock -n 1 --memory tso --out w").exits(1);
    let trace = sandbox.run("replay w/fault.json --perfetto p.json").exits(0).stdout;
    for text in [trace, sandbox.read("p.json")] {
        assert_eq!(text.matches("in its buffer: X := 1").count(), 1, "{text}");
        assert_eq!(text.matches("its buffer is empty").count(), 1, "{text}");
    }
}

#[test]
fn a_lockout_names_the_section_and_the_mode() {
    let sandbox = with_lock("mode read shared; mode write; shared X := false", "if mode == write { await X }");
    let lockout = "in a fair loop, p0 never gets through its entry in mode write";
    let output = sandbox.run("verify t.lock -n 1 --check lockout_freedom --out w");
    output.prints(&format!("violated  {lockout}\n")).prints(&format!("Replayed on the simulator: {lockout}. "));
    sandbox.run("replay w/lockout_freedom.json").exits(0).prints(&format!("Confirmed: {lockout}."));
    let page = sandbox.read("w/witnesses.html");
    assert!(page.contains(&format!("N = 1: {lockout}")) && !page.contains("through its section"));

    sandbox.write("t.lock", "lock t\nshared X := false\nentry { }\nexit { await X }");
    sandbox.run("verify t.lock -n 1").prints("in a fair loop, p0 never gets through its exit\n");
}

#[test]
fn a_failed_assertion_is_in_the_table_with_the_shared_values_that_it_read() {
    let declarations = "shared X := 0; shared Y := nil; shared Z := 0; fn y() { return Y }";
    let sandbox = with_lock(declarations, "let a := Z; X := 3; assert X == a or y() == 0");
    let cause = "the assertion fails, a = 0, having read X = 3, Y = nil";
    let output = sandbox.run("verify t.lock -n 1 --out w").exits(1);
    let row = |name| output.stdout.lines().find(|line| line.starts_with(name)).unwrap();
    assert!(row("no fault").contains("violated") && row("no fault").contains("p0 faults at t.lock:3"));
    assert!(row("mutual_exclusion").ends_with("undecided       the lock faults"), "{}", output.stdout);
    output.prints("on cc: undecided, as the lock faults").prints(&format!("{cause}.\n"));

    assert!(sandbox.run("verify t.lock -n 1 --format json").json()["fault"].as_str().unwrap().ends_with(cause));
    assert!(sandbox.read("w/witnesses.html").contains(cause));
    sandbox.run("replay w/fault.json").exits(0).prints(cause);
    assert_eq!(times_said(&sandbox.run("run --lock t.lock -n 1").exits(1), cause), 1);
}

#[test]
fn the_fences_and_futexes_of_other_languages_get_a_help_line() {
    for (entry, help) in [
        ("futex_wait(X, 1)", "write `await X != v`; to check for lost wake-ups"),
        ("futex_wake(&X, 1)", "leave it out if the waiter has `await X != v`"),
        ("let v := load_acquire(X)", "read a cell by naming it, as in `let v := X`"),
        ("await smp_load_acquire(&X) == 0", "read a cell by naming it"),
        ("let v := READ_ONCE(X)", "read a cell by naming it"),
        ("WRITE_ONCE(X, 1)", "write `X := v`\n"),
        ("store_release(X, 1)", "write `fence` and then `X := v`"),
        ("smp_mb()", "write `fence`, with no brackets"),
        ("atomic_thread_fence(memory_order_release)", "write `fence`, with no brackets"),
        ("smp_wmb()", "write `fence` alone, which is a full fence and so is stronger"),
        ("smp_wmb", "write `fence` alone, which is a full fence and so is stronger"),
        ("fence release", "write `fence` alone, which is a full fence and so is stronger"),
        ("smp_rmb()", "leave it out, as under `sc`, `tso` and `pso` nothing passes an earlier read"),
        ("fence acquire", "leave it out, as under `sc`, `tso` and `pso` nothing passes an earlier read"),
        ("fence seq_cst", "write `fence` alone; it is a full fence"),
        ("X := sum(X)", "write `sum q in 0..N-1: e`"),
        ("X := sum q in 0..1: X == q", "`sum` adds integers; to count, write `sum q in 0..N-1 where c: 1`"),
    ] {
        with_lock("shared X := 0", entry).run("verify t.lock").exits(2).warns(&format!("help: {help}"));
    }
    assert_eq!(steps("shared X := 0; fn futex_wait(v) { await X != v }", "futex_wait(1)"), "reads X = 0");
}

#[test]
fn sum_adds_in_order_and_gives_zero_over_nothing() {
    let declarations = "shared X := 9; shared A[i in 0..2] := i + 1";
    for (entry, expected) in [
        ("X := sum q in 2 downto 0 where q != 1: A[q]", "reads A[2] = 3; reads A[0] = 1; X: 9 → 4"),
        ("X := sum q in 1..0: A[q]", "X: 9 → 0"),
        ("let x := 2; x := sum q in 0..2: sum r in 0..q: x; X := x", "X: 9 → 12"),
        ("let sum := 2; sum := sum + 1; X := sum q in 1..sum: sum", "X stays 9"),
    ] {
        assert_eq!(steps(declarations, entry), expected, "{entry}");
    }
    assert_eq!(steps("shared sum := 1", "sum := sum + 1"), "reads sum = 1; sum: 1 → 2");
    assert_eq!(steps("shared X := 0; fn sum(a, b) { return a + b }", "X := sum(1, 2)"), "X: 0 → 3");
}

#[test]
fn a_proof_counts_each_read_of_a_sum() {
    let sandbox = with_lock("shared X := 0; shared A[i in 0..N-1] := 0", "X := sum q in 0..N-1: A[q]");
    sandbox.run("prove t.lock --machine dsm").prints("N + 1");
}

#[test]
fn an_invariant_with_a_sum_gets_the_same_verdict_with_and_without_symmetry() {
    let sandbox = Sandbox::new();
    for (invariant, verdict, is_symmetric) in [
        ("(sum q in 0..N-1 where in_cs(q): 1) <= 1", "holds", true),
        ("(sum q in 0..N-1: if in_cs(q) then 1 else -1) < 0", "holds", true),
        ("(sum q in 0..N-1 where in_cs(q): q) != 2", "violated", false),
        // The sum overflows only if the process in the CS is the last.
        (
            "forall r in 0..N-1 where in_cs(r): (sum q in 0..N-1: if q == r then -(1 << 62) else 1 << 62) > 0",
            "violated",
            false,
        ),
    ] {
        let code = "entry { await not test_and_set(Held) }\nexit { Held := false }";
        sandbox.write("t.lock", format!("lock t\nshared Held := false\ninvariant {invariant}\n{code}"));
        let [on, off] = ["on", "off"].map(|switch| {
            sandbox.run(&format!("verify t.lock -n 3 --check invariant --format json --symmetry {switch}")).json()
        });
        assert_eq!([&on, &off].map(|result| &result["properties"]["invariant"]), [verdict; 2], "{invariant}");
        assert!(!is_symmetric || on["states"].as_u64() < off["states"].as_u64(), "{invariant}");
    }
}

#[test]
fn an_error_that_a_legacy_code_page_causes_says_so() {
    // In Shift-JIS, these are the characters for "Japan" and "table". The last byte is an ASCII backslash.
    const JAPANESE: &[u8] = b"\x93\xfa\x96\x7b\x95\x5c";
    let sandbox = Sandbox::new();
    let run = |file: &str, before: &str, after: &str, command: &str| {
        sandbox.write(file, [before.as_bytes(), JAPANESE, after.as_bytes()].concat()).run(command)
    };
    for output in [
        run("s.toml", "locks = ['mcs']\ntitle = \"", "\"\n", "run s.toml --dry-run"),
        run("m.toml", "model = 'cc'\nname = \"", "\"\n", "verify mcs --machine m.toml"),
        run("t.lock", "lock t\nshared ", " := 0\nentry { }\nexit { }", "verify t.lock"),
    ] {
        let output = output.exits(2).warns("error: this file is not UTF-8\n").warns("help: save it as UTF-8");
        assert!(!output.stderr.contains("straight quotes"), "{}", output.stderr);
    }
    run("w.json", "{\n\"lock\": \"", "\"\n}", "replay w.json").exits(2).warns("w.json is not UTF-8");

    run("s.toml", "locks = ['mcs'] # ", "\n", "run s.toml --dry-run").exits(0);
    run("s.toml", "lcoks = ['mcs'] # ", "\n", "run s.toml --dry-run").exits(2).warns("error: unknown key `lcoks`");
    run("t.lock", "lock t # ", "\nentry { }\nexit { }", "verify t.lock -n 1").exits(0);
}
