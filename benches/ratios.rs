//! Times rmrsim against SPIN, Rumur and a simulator in plain C, and prints the ratios. Run it with `cargo bench`.
//!
//! It needs `spin`, `rumur`, `gcc` and GNU `time`. Name sections to run only those: `cargo bench -- search`.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

const RMRSIM: &str = env!("CARGO_BIN_EXE_rmrsim");

struct Bench {
    folder: tempfile::TempDir,
}

struct Measure {
    seconds: f64,
    megabytes: f64,
    output: String,
}

impl Measure {
    /// Summarises a run of `rmrsim verify`, as in `584 states in 0.01 s and 9 MB`.
    fn summary(&self) -> String {
        let states = self.output.split(" states").next().and_then(|heading| heading.rsplit(' ').next());
        format!("{} states in {:.3} s and {:.0} MB", states.unwrap_or("?"), self.seconds, self.megabytes)
    }
}

/// A SPIN model of a built-in lock. `sizes` holds the flags that set SPIN's search depth and hash table size.
struct Model {
    lock: &'static str,
    file: &'static str,
    n: u32,
    sizes: &'static str,
}

fn main() {
    let wanted: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let bench = Bench { folder: tempfile::tempdir().expect("a temporary folder") };
    for name in ["limit.c", "mcs.pml", "mqfi.pml", "mqfs.pml", "mcs.m", "mqfs.m"] {
        let peer = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/peers").join(name);
        std::fs::copy(peer, bench.folder.path().join(name)).expect("a copy of a peer");
    }
    let sections = [
        ("search", Bench::search as fn(&Bench)),
        ("verify", Bench::verify),
        ("rumur", Bench::against_rumur),
        ("reach", Bench::reach),
        ("asymmetric", Bench::asymmetric),
        ("simulate", Bench::simulate),
        ("paper", Bench::paper),
        ("buffers", Bench::buffers),
        ("fences", Bench::fences),
        ("scaling", Bench::scaling),
        ("sweep", Bench::sweep),
    ];
    for (name, section) in
        sections.into_iter().filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|word| word == name))
    {
        println!("\n{name}");
        section(&bench);
    }
}

fn simulation_flags(scheduler: &str, n: u32, passages: u32) -> String {
    format!("run --lock mqfs --machine cc --scheduler {scheduler} --cs 0 --ncs 0 --jobs 1 -n {n} --passages {passages}")
}

fn mark(is_met: bool) -> &'static str {
    if is_met { "met" } else { "MISSED" }
}

impl Bench {
    fn measure(&self, program: &str, arguments: &str) -> Measure {
        let start = Instant::now();
        let command = Command::new("time")
            .args(["-f", "%M", program])
            .args(arguments.split_whitespace())
            .current_dir(&self.folder)
            .output();
        let (seconds, result) = (start.elapsed().as_secs_f64(), command.expect("GNU time is needed"));
        let errors = String::from_utf8_lossy(&result.stderr);
        assert!(result.status.success(), "{program} {arguments}: {errors}");
        let kilobytes: f64 =
            errors.lines().last().and_then(|line| line.parse().ok()).expect("GNU time prints the peak memory");
        Measure { seconds, megabytes: kilobytes / 1024.0, output: String::from_utf8_lossy(&result.stdout).into_owned() }
    }

    /// Returns the fastest of three runs. A program that takes five seconds or more is run once, as its time is steady.
    fn best(&self, program: &str, arguments: &str) -> Measure {
        let first = self.measure(program, arguments);
        let repeats = if first.seconds < 5.0 { 2 } else { 0 };
        (0..repeats)
            .map(|_| self.measure(program, arguments))
            .fold(first, |best, next| if next.seconds < best.seconds { next } else { best })
    }

    /// Generates and compiles SPIN's checker for `model`, and times only its search.
    fn spin(&self, model: &Model) -> Measure {
        self.measure("spin", &format!("-DN={} -a {}", model.n, model.file));
        self.measure("gcc", "-O2 -w -DSAFETY -o pan pan.c");
        let measure = self.best("./pan", model.sizes);
        assert!(measure.output.contains("errors: 0") && !measure.output.contains("too small"), "{}", measure.output);
        measure
    }

    fn search(&self) {
        for model in [
            Model { lock: "mcs", file: "mcs.pml", n: 6, sizes: "-m3000000 -w24" },
            Model { lock: "mqfs", file: "mqfs.pml", n: 4, sizes: "-m10000000 -w26" },
            Model { lock: "mqfi-wrap", file: "mqfi.pml", n: 5, sizes: "-m3000000 -w26" },
        ] {
            let spin = self.spin(&model);
            let command = format!("verify {} -n {} --check mutual_exclusion", model.lock, model.n);
            let ours = self.best(RMRSIM, &format!("{command} --symmetry off"));
            let (speed, memory) = (spin.seconds / ours.seconds, ours.megabytes / spin.megabytes);
            let spin_states = spin.output.lines().find(|line| line.contains("states, stored")).unwrap_or("").trim();
            println!("  {}; SPIN: {spin_states}", ours.output.lines().next().unwrap_or(""));
            println!(
                "    {:.2} s against {:.2} s: {speed:.1} times as fast (at least 5: {})",
                ours.seconds,
                spin.seconds,
                mark(speed >= 5.0)
            );
            println!(
                "    {:.0} MB against {:.0} MB: {memory:.2} of the memory (at most 0.25: {})",
                ours.megabytes,
                spin.megabytes,
                mark(memory <= 0.25)
            );
            let reduced = self.best(RMRSIM, &command);
            let speed = spin.seconds / reduced.seconds;
            println!(
                "    with symmetry, {}: {speed:.0} times as fast (at least 100: {})",
                reduced.summary(),
                mark(speed >= 100.0)
            );
        }
    }

    fn verify(&self) {
        for model in [
            Model { lock: "mcs", file: "mcs.pml", n: 5, sizes: "-m150000 -w19" },
            Model { lock: "mqfi-wrap", file: "mqfi.pml", n: 4, sizes: "-m100000 -w20" },
        ] {
            let (spin, ours) =
                (self.spin(&model), self.best(RMRSIM, &format!("verify {} -n {} --symmetry off", model.lock, model.n)));
            let ratio = ours.seconds / spin.seconds;
            println!(
                "  {} at N = {}: {:.2} s against {:.2} s: {ratio:.1} times as long (at most 10: {})",
                model.lock,
                model.n,
                ours.seconds,
                spin.seconds,
                mark(ratio <= 10.0)
            );
        }
    }

    /// Builds Rumur's checker for `lock`, and times only its search, which uses symmetry reduction and every core.
    fn rumur(&self, lock: &str, n: u32) -> Measure {
        let model = std::fs::read_to_string(self.folder.path().join(format!("{lock}.m"))).expect("a peer");
        let sized = model
            .lines()
            .map(|line| if line.starts_with("const N:") { format!("const N: {n};\n") } else { format!("{line}\n") });
        std::fs::write(self.folder.path().join("sized.m"), sized.collect::<String>()).expect("a temporary file");
        self.measure("rumur", "--deadlock-detection off -o checker.c sized.m");
        self.measure("gcc", "-O3 -march=native -w -o checker checker.c -lpthread -latomic");
        let measure = self.best("./checker", "");
        assert!(measure.output.contains("No error found"), "{}", measure.output);
        measure
    }

    fn against_rumur(&self) {
        for (lock, n) in [("mcs", 7), ("mqfs", 5)] {
            let (rumur, ours) =
                (self.rumur(lock, n), self.best(RMRSIM, &format!("verify {lock} -n {n} --check mutual_exclusion")));
            let (speed, theirs) =
                (rumur.seconds / ours.seconds, rumur.output.lines().rfind(|line| line.contains("states,")));
            println!("  {lock} at N = {n}: {}; Rumur: {}", ours.summary(), theirs.unwrap_or("").trim());
            println!(
                "    against {:.2} s: {speed:.1} times as fast (at least 3: {})",
                rumur.seconds,
                mark(speed >= 3.0)
            );
        }
    }

    fn reach(&self) {
        for search in
            ["mcs -n 9 --check mutual_exclusion", "mqfs -n 6 --check mutual_exclusion", "mcs -n 7", "mqfs -n 5"]
        {
            let ours = self.measure(RMRSIM, &format!("verify {search}"));
            println!("  {search}: {} (under two minutes: {})", ours.summary(), mark(ours.seconds < 120.0));
        }
    }

    fn asymmetric(&self) {
        let lock = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/faults/dijkstra.lock");
        std::fs::copy(lock, self.folder.path().join("dijkstra.lock")).expect("a copy of a lock");
        let properties = "--check mutual_exclusion,deadlock_freedom,lockout_freedom,fcfs,bounded_exit";
        let [without, with] =
            [properties, ""].map(|check| self.best(RMRSIM, &format!("verify dijkstra.lock -n 4 {check}")).seconds);
        let added = (with - without) / without;
        println!(
            "  dijkstra at N = 4: {without:.2} s for the properties, and the worst cases add {added:.1} times that (at most 10: {})",
            mark(added <= 10.0)
        );
    }

    fn simulation(&self, scheduler: &str, n: u32, passages: u32) -> Measure {
        self.best(RMRSIM, &simulation_flags(scheduler, n, passages))
    }

    /// Runs `limit.c` and rmrsim in turn three times. Returns the median ratio of their times, with that pair of runs.
    fn beside_limit(&self, for_limit: &str, for_rmrsim: &str) -> (f64, Measure, Measure) {
        self.measure("gcc", "-O2 -o limit limit.c");
        let mut pairs = [0; 3].map(|_| {
            let (limit, ours) = (self.measure("./limit", for_limit), self.measure(RMRSIM, for_rmrsim));
            (ours.seconds / limit.seconds, limit, ours)
        });
        pairs.sort_by(|one, other| one.0.total_cmp(&other.0));
        let [_, median, _] = pairs;
        median
    }

    fn simulate(&self) {
        for (n, passages) in [(1024, 10_000), (1 << 20, 10)] {
            let (ratio, limit, ours) =
                self.beside_limit(&format!("{n} {passages}"), &simulation_flags("random", n, passages));
            println!(
                "  N = {n}, {passages} passages: {:.2} s against {:.2} s: {ratio:.2} times as long, in {:.0} MB (at most 2, and 400 MB: {})",
                ours.seconds,
                limit.seconds,
                ours.megabytes,
                mark(ratio <= 2.0 && ours.megabytes <= 400.0)
            );
        }
    }

    fn paper(&self) {
        let (ratio, limit, ours) = self.beside_limit("1024 10000", "run paper --out paper");
        println!(
            "  {:.2} s against {:.2} s: {ratio:.2} times as long (at most 3: {})",
            ours.seconds,
            limit.seconds,
            mark(ratio <= 3.0)
        );
    }

    fn buffers(&self) {
        let [sc, tso] =
            ["sc", "tso"].map(|model| self.best(RMRSIM, &format!("run --lock mqfs --memory {model} -n 65536")));
        let (time, memory) = (tso.seconds / sc.seconds, tso.megabytes / sc.megabytes);
        println!(
            "  mqfs at N = 65536 under tso: {:.2} s and {:.0} MB, which is {time:.2} and {memory:.2} times sc (at most 2: {})",
            tso.seconds,
            tso.megabytes,
            mark(time <= 2.0 && memory <= 2.0)
        );
    }

    fn fences(&self) {
        for lock in ["bakery", "dekker", "lamport-fast", "szymanski", "yang-anderson"] {
            let [tso, pso] =
                ["tso", "pso"].map(|model| self.best(RMRSIM, &format!("fences {lock} --memory {model}")).seconds);
            println!(
                "  {lock}: {tso:.2} s under tso, {pso:.2} s under pso (under 10 s: {})",
                mark(tso.max(pso) < 10.0)
            );
        }
    }

    fn scaling(&self) {
        for scheduler in ["solo", "random", "lockstep", "burst", "timed", "pct"] {
            let per_passage = |n, passages| self.simulation(scheduler, n, passages).seconds / f64::from(n * passages);
            let base = per_passage(1000, 300);
            let (larger, longer) = (per_passage(10_000, 30) / base, per_passage(1000, 3000) / base);
            let is_met = [larger, longer].iter().all(|ratio| (0.5..=2.0).contains(ratio));
            println!(
                "  {scheduler}: {:.0} ns a passage; {larger:.2} times that at 10 N, {longer:.2} at 10 times the passages (within 2: {})",
                base * 1e9,
                mark(is_met)
            );
        }
    }

    fn sweep(&self) {
        let sweep = "run --lock mqfs,mqfi,mcs,craig --scheduler random,lockstep -n 16,64,256,1024 --passages 300";
        let [one, two] = [1, 2].map(|jobs| self.best(RMRSIM, &format!("{sweep} --jobs {jobs}")).seconds);
        println!(
            "  {one:.2} s on one core, {two:.2} s on two: {:.2} times as fast (at least 1.7: {})",
            one / two,
            mark(one / two >= 1.7)
        );
    }
}
