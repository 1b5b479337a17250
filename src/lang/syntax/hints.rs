//! What to write in place of the fences, ordered accesses and futex calls of C, C++, Linux and assembly languages.

/// The help line for `name`, whatever its case and its underscores.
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

/// The help line for a `fence` that is followed by `kind`.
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
