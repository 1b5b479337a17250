//! Mutates built-in locks and witnesses, and checks that each mutant is either refused or run, without a panic.
//!
//! The test is seeded and quick. For a long campaign, set `PROPTEST_CASES` and `PROPTEST_RNG_SEED`.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use rmrsim::{Cost, Lock, Machine, MemoryModel, PassageBound, SimulateOptions, VerifyOptions, Witness};

const LOCKS: [&str; 15] = [
    include_str!("../locks/mcs.lock"),
    include_str!("../locks/mqfs.lock"),
    include_str!("../locks/gqme.lock"),
    include_str!("../locks/lamport-fast.lock"),
    include_str!("../locks/fetch-and-phi.lock"),
    include_str!("../locks/yang-anderson.lock"),
    include_str!("../locks/jayanti.lock"),
    include_str!("../locks/phase-fair.lock"),
    include_str!("../locks/cohort.lock"),
    include_str!("../locks/anderson-packed.lock"),
    include_str!("../locks/peterson-fenced.lock"),
    "lock d
    mode read shared
    mode write
    claims mutual_exclusion, lockout_freedom(write), bounded_abort, cs_reentry, concurrent_entering
    shared Owner := nil line Words[0]
    shared Node[i in 0..N-1] { tries := 0 wraps 2; inside := false line Words[i + 1] } at i line Words[i / 2]
    invariant forall q in 0..N-1: in_cs(q) and mode@q == write implies Owner == q and not aborting@q
    fn give_up() { Node[p].inside := false; abort }
    recover { if Node[p].inside { fetch_and_add(Node[p].tries, 1) } }
    entry { while not (compare_exchange(Owner, nil, p) in { nil, p }) { if aborting and mode == read { give_up() } }; Node[p].inside := true }
    exit { Node[p].inside := false; fence; Owner := nil }",
    "lock a\nprivate v[i in 0..1][k in 1..N] := (p, true)\nshared W := 0 wraps 3\nfn f(a) { for i in 0..a { if i == 1 { return v[i][N] } }; return (0, false) }\nentry { let (a, _) := f(fetch_and_add(W, 2)); assert a < N }\nexit { fence }",
    "lock b
    enum { IDLE, WANT }
    shared Node[i in 0..N-1] { state := IDLE; turn := inf } at i
    shared Bits := 0
    entry {
        doorway { let mine := (max q in 0..N-1: Node[q].turn mod 3) + 1; Node[p].turn := mine }
        for q in N-1 downto 0 where q != p { await Node[q].state in { IDLE, WANT } implies (mine, p) != (0, q) }
        repeat { let seen := fetch_and_or(Bits, 1 << p); if seen == 0 { continue } } until (seen, 0) < (inf, 1)
    }
    exit { if exists q in 0..N-1: Node[q].state == WANT { fetch_and_and(Bits, ~1) } }",
    "lock c
    shared Owner := nil
    private tries[i in 0..1] := 0
    invariant forall q in 0..N-1: in_cs(q) or at(q, release) implies Owner == q and tries[0]@q <= 1
    invariant exists q in 0..N-1: in_ncs(q) or in_entry(q) or in_exit(q)
    entry {
        either { await load_linked(Owner) == nil and store_conditional(Owner, p) }
        or { tries[0] := 1; await compare_exchange(Owner, nil, p) == nil }
    }
    exit { release: Owner := nil }",
];
/// A witness in version 2 of the format, which can record the branch that an `either` took.
const WITNESS_WITH_CHOICES: &str = r#"{
    "format": "rmrsim-witness", "version": 2, "lock": "d", "n": 2, "set": {},
    "shows": { "kind": "endless_exit", "process": 1 },
    "schedule": [0, "0 branch 1", 0, 1, "1 branch 3", 1, 1, 1],
    "loop": ["1 branch 2", "1 branch 2"],
    "machine": { "name": "cc", "settings": {
        "model": "cc", "failed_cas": "rmw", "queue": "variable", "snooping": false,
        "latency": { "local": 1, "remote": 100, "stall": 20 }
    } },
    "sources": [{ "file": "d.lock", "lines": [
        "lock d", "shared X := 0",
        "entry { either { X := 1 } or { } or { load_linked(X); store_conditional(X, 2) } }",
        "exit { loop { either { break } or { } } }"
    ] }]
}"#;
const WITNESSES: [&str; 7] = [
    include_str!("data/v1/rmr-cc.json"),
    include_str!("data/v1/bounded_exit.json"),
    WITNESS_WITH_CHOICES,
    include_str!("data/v2/buffers.json"),
    include_str!("data/v2/crash.json"),
    include_str!("data/v2/nodes.json"),
    include_str!("data/v2/amortized.json"),
];
/// The fragments that a mutation may insert, separated by `|`.
const SPLICES: &str = "{|}|(|)|[|]|,|\n|:=|..|\"|_|-|0|1|-1|9223372036854775807|4294967296|256|N|p|true|nil|not|return|break|\
    goto start|start:|doorway { }|é\u{200b}≠|null|repeat|until|continue|downto|where|forall|exists q in 0..N:|max|min|in|\
    in { 0 }|implies|enum|.|@|~|inf|∀|∈|⊥|either|or { }|either { } or { }|invariant|in_cs|at|load_linked|store_conditional|\
    compare_exchange|fetch_and_or|fence|abort|aborting|mode|shared|recover|line|line Words[N]|branch|flush|signal|crash|pso|\
    remote|\"1 branch 2\"|\"0 flush 2\"|\"1 mode 2\"|\"0 signal\"|\"1 crash\"";

fn config(usual_cases: u32) -> ProptestConfig {
    let given = ProptestConfig::default();
    let rng_seed = if given.rng_seed == RngSeed::Random { RngSeed::Fixed(2012) } else { given.rng_seed };
    let cases = if std::env::var_os("PROPTEST_CASES").is_some() { given.cases } else { usual_cases };
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..given }
}

/// Edits one of `originals`. Most edits replace a word with another of the same text, so that many mutants compile.
fn mutant(originals: &'static [&'static str]) -> impl Strategy<Value = String> {
    let edit = (0..8u8, any::<Index>(), any::<Index>(), select(Vec::from_iter(SPLICES.split('|'))));
    (select(originals), prop::collection::vec(edit, 1..4)).prop_map(|(original, edits)| {
        let code: String = original.split_inclusive('\n').filter(|line| !line.starts_with('#')).collect();
        let is_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
        let chunks = code
            .as_bytes()
            .chunk_by(|a, b| (is_word(a) && is_word(b)) || (a.is_ascii_whitespace() && a == b) || !b.is_ascii());
        let mut pieces: Vec<_> = chunks.map(|chunk| std::str::from_utf8(chunk).unwrap()).collect();
        let words: Vec<_> = (0..pieces.len()).filter(|&at| is_word(&pieces[at].as_bytes()[0])).collect();
        for (kind, first, second, splice) in edits {
            let at = first.index(pieces.len());
            match kind {
                0 => pieces[at] = "",
                1 => pieces[at] = splice,
                2..5 => pieces[*first.get(&words)] = splice,
                _ => pieces[*first.get(&words)] = pieces[*second.get(&words)],
            }
        }
        pieces.concat()
    })
}

/// Runs a lock for only a few moves, by replaying a witness. A full run might not end, as a mutant may loop for ever.
fn run_briefly(source: &str, schedule: &[u32]) {
    let mut witness: serde_json::Value = serde_json::from_str(WITNESSES[0]).unwrap();
    let file = |name, text: &str| serde_json::json!({ "file": name, "lines": text.lines().collect::<Vec<_>>() });
    let second = if source.contains("two-sided") { include_str!("../locks/parts/two-sided.lock") } else { LOCKS[2] };
    witness["sources"] = serde_json::json!([file("x.lock", source), file("second.lock", second)]);
    // The one lock with an `either` has it at the start of its entry.
    let choices = serde_json::json!([0, "0 branch 1", 1, "1 branch 2"]);
    let opening = choices.as_array().filter(|_| source.contains("either")).into_iter().flatten().cloned();
    let modes = serde_json::json!(["0 mode 1", "1 mode 2", "0 signal"]);
    let opening =
        opening.chain(modes.as_array().filter(|_| source.contains("mode read")).into_iter().flatten().cloned());
    witness["schedule"] = opening.chain(schedule.iter().map(|&process| process.into())).collect();
    if source.contains("invariant") {
        // A replay evaluates invariants only if the witness says that its history breaks one.
        witness["shows"] = serde_json::json!({ "kind": "broken_invariant" });
    }
    open_and_replay(&witness.to_string());
}

fn open_and_replay(text: &str) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    if let Err(error) = Witness::load(&file).and_then(|witness| witness.replays()) {
        assert!(error.to_string().starts_with("error: "));
    }
}

/// Checks that the observed RMRs are at most the exact worst case, which is at most the proved bound. If the search or
/// the proof refuses the lock, its comparisons are skipped.
fn assert_answers_agree(lock: &Lock, machine: &Machine, memory: MemoryModel) {
    let rmrs = |cost| if let Cost::Finite(rmrs) = cost { rmrs } else { u64::MAX };
    let search = VerifyOptions::new(machine).memory(memory).passages(PassageBound::AtMost(2)).max_memory(2 << 20);
    let Ok(exploration) = lock.verify_with(2, &search) else { return };
    assert_eq!(exploration.disputes(), [""; 0]);
    let run = SimulateOptions::new(machine).memory(memory).passages(2).crash_rate(0.0).max_steps(500);
    let (observation, proof) = (lock.simulate_with(2, &run).unwrap(), lock.prove_under(machine, memory));
    assert_eq!(proof.as_ref().ok().and_then(|proof| proof.dispute()), None);
    let Some((exact, _)) = exploration.worst_case_on(machine) else { return };
    assert!(rmrs(observation.rmr_max()) <= rmrs(exact));
    assert!(proof.ok().and_then(|proof| proof.bound()?.at(2)).is_none_or(|bound| rmrs(exact) <= bound));
}

/// The originals must be valid, or else nearly every mutant would be refused before it ran.
#[test]
fn the_originals_are_accepted() {
    for source in &LOCKS[6..] {
        Lock::parse("x.lock", source).unwrap();
    }
    for text in WITNESSES {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        assert!(Witness::load(&file).unwrap().replays().unwrap());
    }
}

proptest! {
    #![proptest_config(config(3000))]

    #[test]
    fn a_mutated_lock_is_refused_at_a_place_or_runs(source in mutant(&LOCKS), schedule in prop::collection::vec(0..2u32, 0..60)) {
        match Lock::parse("x.lock", &source) {
            Ok(_) => run_briefly(&source, &schedule),
            Err(error) => prop_assert!(error.to_string().contains(".lock:"), "{}", error),
        }
    }

    #[test]
    fn any_text_after_an_open_brace_is_refused_with_its_line(text in "[^}\\p{C}\\p{Zl}\\p{Zp}]{0,40}") {
        let refusal = Lock::parse("x.lock", &["lock x\nentry {", &text].concat()).unwrap_err().to_string();
        prop_assert!(refusal.contains("x.lock:2"), "{}", refusal);
    }

    #[test]
    fn a_mutated_witness_is_refused_or_replayed(text in mutant(&WITNESSES)) {
        open_and_replay(&text);
    }
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn a_mutated_lock_gets_answers_that_agree(
        source in mutant(&LOCKS),
        machine in select(&["dsm", "cc", "two-socket", "cc-cas-remote"][..]),
        memory in select(&[MemoryModel::Sc, MemoryModel::Sc, MemoryModel::Tso, MemoryModel::Pso][..]),
    ) {
        if let Ok(lock) = Lock::parse("x.lock", &source) {
            assert_answers_agree(&lock, &Machine::load(machine).unwrap(), memory);
        }
    }
}
