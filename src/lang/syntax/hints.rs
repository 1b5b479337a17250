//! Hints for users who write a keyword or a function of another language, such as C, C++ or assembly.

use crate::spec::QueueOp;

pub const METHOD_HINT: &str =
    "read a cell by naming it, write it with `:=`, and pass it to a primitive as in `swap(X, v)`";
const NO_PAUSE: &str = "leave it out, as the scheduler may delay a process anywhere; a spin is `await c`";

/// Returns a hint for a statement that begins with `word` but is not a valid assignment or call.
pub fn hint_for_statement(word: &str) -> Option<String> {
    let fix = match word.to_lowercase().as_str() {
        "elif" | "elsif" | "elseif" => "write `else if`",
        "repeat" | "until" => "write `repeat { ... } until c`",
        "do" => "for `do ... while c`, write `repeat { ... } until not c`",
        "either" | "choose" => "write `either { ... } or { ... }`",
        "foreach" | "forall" => "write `for q in 0..N-1 { ... }`, or `for q in 0..N-1 where q != p { ... }`",
        "var" | "int" | "bool" | "local" => "declare a local variable with `let x := e`",
        "wait" | "spin" => "write `await c`",
        "pause" | "yield" | "relax" | "delay" | "sleep" => NO_PAUSE,
        "atomic" | "atomically" => {
            "one step touches one cell: write `fetch_and_phi(X, old => e)`, and keep two values in it as a pair"
        }
        "shared" | "private" | "const" | "param" | "enum" | "invariant" => {
            "declarations go at the top level of the file, outside any block"
        }
        "skip" | "pass" => "leave the block empty: `{ }`",
        _ => return advice_on(word),
    };
    Some(fix.to_owned())
}

/// Returns a hint for a call of an unknown function whose name is familiar from papers or other languages.
pub fn hint_for_function(name: &str) -> Option<String> {
    let fix = match name.to_lowercase().replace('_', "").as_str() {
        "cas" | "compareandset" | "cmpxchg" => "write `compare_and_swap(X, old, new)`",
        "fas" | "fetchandstore" | "xchg" | "exchange" | "getandset" => "write `swap(X, v)`",
        "fai" | "getandincrement" => "write `fetch_and_increment(X)`",
        "faa" => "write `fetch_and_add(X, d)`",
        "ll" | "loadlink" | "loadreserved" => "write `load_linked(X)`",
        "sc" | "storecond" => "write `store_conditional(X, v)`",
        "fetchor" | "fao" | "atomicor" => "write `fetch_and_or(X, v)`",
        "fetchand" | "atomicand" => "write `fetch_and_and(X, v)`",
        "fetchadd" | "fetchsub" => "write `fetch_and_add(X, d)`; d may be negative",
        "pause" | "yield" | "cpurelax" => NO_PAUSE,
        "forall" | "exists" | "sum" => return Some(format!("write `{name} q in 0..N-1: e`")),
        "tas" => "write `test_and_set(X)`",
        _ if QueueOp::ALL.iter().any(|op| op.name() == name) => "add `uses queue` to call a MutexQueue",
        _ => return advice_on(name),
    };
    Some(fix.to_owned())
}

/// Returns a hint if `name` is a fence, an ordered access or a futex call of another language. Letter case and
/// underscores are ignored.
pub fn advice_on(name: &str) -> Option<String> {
    let plain = name.to_lowercase().replace('_', "");
    let prefixes = ["smp", "atomic", "sys", "mm", "memoryorder"];
    let bare = prefixes.iter().find_map(|prefix| plain.strip_prefix(prefix)).unwrap_or(&plain);
    let advice = match bare.strip_suffix("explicit").unwrap_or(bare) {
        "futex" | "futexwait" | "waitonaddress" | "park" => {
            "write `await X != v`; to check for lost wake-ups, `await` a flag that only the waking process sets"
        }
        "futexwake"
        | "futexwakeall"
        | "futexwakeone"
        | "wakebyaddresssingle"
        | "wakebyaddressall"
        | "notifyone"
        | "notifyall"
        | "unpark" => "leave it out if the waiter has `await X != v`; if it awaits a flag of its own, set that flag",
        "load" | "loadacquire" | "acquireload" | "readacquire" | "loadrelaxed" | "readonce" | "accessonce" => {
            "read a cell by naming it, as in `let v := X`; under `sc`, `tso` and `pso` every read is an acquire"
        }
        "condloadacquire" | "condloadrelaxed" => {
            "write `await c`; under `sc`, `tso` and `pso` every read is an acquire"
        }
        "storerelease" | "releasestore" | "setrelease" => {
            "write `fence` and then `X := v`; under `tso` every write is a release, so only `pso` needs the fence"
        }
        "storerelaxed" | "writeonce" => "write `X := v`",
        "store" | "storemb" | "storeseqcst" => {
            "write `X := v`; for a sequentially consistent store, put a `fence` before it and after it"
        }
        "mb" | "mfence" | "barrier" | "memorybarrier" | "membar" | "dmb" | "dsb" | "syncsynchronize"
        | "mbbeforeatomic" | "mbafteratomic" | "threadfence" | "fence" => {
            "write `fence`, with no brackets; it is a full fence, and the only kind"
        }
        "wmb" | "sfence" | "lwsync" | "releasefence" | "fencerelease" => RELEASE_FENCE,
        "rmb" | "lfence" | "isync" | "acquirefence" | "fenceacquire" => ACQUIRE_FENCE,
        "signalfence" | "compilerfence" => "leave it out, as the steps of a process are never reordered in compiling",
        _ => return None,
    };
    Some(advice.to_owned())
}

/// Returns the hint for a `fence` that is followed by a word, as in `fence release`.
pub fn advice_on_fence(kind: &str) -> &'static str {
    match kind.to_lowercase().as_str() {
        "release" => RELEASE_FENCE,
        "acquire" => ACQUIRE_FENCE,
        _ => "write `fence` alone; it is a full fence, and the only kind",
    }
}

const RELEASE_FENCE: &str =
    "write `fence` alone, which is a full fence and so is stronger; under `tso` writes keep their order without it";
const ACQUIRE_FENCE: &str = "leave it out, as under `sc`, `tso` and `pso` nothing passes an earlier read";
