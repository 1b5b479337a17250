//! The real locks and queues that the generator makes random edits to. Each is correct at every N.
//!
//! Unlike the built-in locks, these are written to be edited. Each line is a whole statement, and no line uses another
//! line's `let`, so lines can be dropped, repeated or reordered without causing a fault.

pub struct RealLock {
    pub name: &'static str,
    pub declarations: &'static [&'static str],
    /// The lines of the doorway. The list is empty if the lock has no doorway.
    pub doorway: &'static [&'static str],
    pub entry: &'static [&'static str],
    pub exit: &'static [&'static str],
    /// Invariants that hold for the unedited lock.
    pub invariants: &'static [&'static str],
}

/// A real queue. Its `is_head` leaves its result in the private variable `first`, and its `dequeue` in `successor`.
pub struct RealQueue {
    pub name: &'static str,
    pub declarations: &'static [&'static str],
    pub enqueue: &'static [&'static str],
    pub is_head: &'static [&'static str],
    pub dequeue: &'static [&'static str],
}

pub const LOCKS: &[RealLock] = &[
    RealLock {
        name: "test-and-set lock",
        declarations: &["shared Held := false"],
        doorway: &[],
        entry: &["await not test_and_set(Held)"],
        exit: &["Held := false"],
        invariants: &["forall q in 0..N-1: in_cs(q) implies Held"],
    },
    RealLock {
        name: "compare-and-swap lock",
        declarations: &["shared Owner := nil at 0"],
        doorway: &[],
        entry: &["await Owner == nil and compare_and_swap(Owner, nil, p)"],
        exit: &["Owner := nil"],
        invariants: &["forall q in 0..N-1: in_cs(q) implies Owner == q"],
    },
    RealLock {
        name: "ticket lock",
        declarations: &["shared Tickets := 0 wraps N", "shared Serving := 0 wraps N", "private ticket := 0"],
        doorway: &["ticket := fetch_and_increment(Tickets)"],
        entry: &["await Serving == ticket"],
        exit: &["Serving := ticket + 1"],
        invariants: &["forall q in 0..N-1: in_cs(q) implies Serving == ticket@q"],
    },
    RealLock {
        name: "Anderson's lock",
        declarations: &["shared Open[i in 0..N-1] := i == 0", "shared Slots := 0 wraps N", "private slot := 0"],
        doorway: &["slot := fetch_and_increment(Slots)"],
        entry: &["await Open[slot]", "Open[slot] := false"],
        exit: &["Open[(slot + 1) mod N] := true"],
        invariants: &["forall q in 0..N-1: in_cs(q) implies not Open[slot@q]"],
    },
    RealLock {
        name: "Graunke and Thakkar's lock",
        declarations: &[
            "shared Flag[i in 0..N-1] := true at i",
            "shared Tail := (0, false)",
            "private pred := 0",
            "private locked := false",
        ],
        doorway: &["let (who, value) := swap(Tail, (p, Flag[p])); pred := who; locked := value"],
        entry: &["await Flag[pred] != locked"],
        exit: &["Flag[p] := not Flag[p]"],
        invariants: &["forall q in 0..N-1: in_cs(q) implies Tail != (q, not Flag[q])"],
    },
    RealLock {
        name: "CLH lock",
        declarations: &[
            "shared Busy[i in 0..N] := false",
            "shared Tail := N",
            "private mine := p",
            "private pred := p",
        ],
        doorway: &["Busy[mine] := true", "pred := swap(Tail, mine)"],
        entry: &["await not Busy[pred]"],
        exit: &["Busy[mine] := false", "mine := pred"],
        invariants: &["forall q in 0..N-1: in_cs(q) implies Busy[mine@q]"],
    },
    RealLock {
        name: "MCS lock",
        declarations: &[
            "shared Tail := nil",
            "shared Link[i in 0..N-1] := nil at i",
            "shared Locked[i in 0..N-1] := false at i",
            "private pred := nil",
        ],
        doorway: &["Link[p] := nil", "pred := swap(Tail, p)"],
        entry: &["if pred != nil { Locked[p] := true; Link[pred] := p }", "await not Locked[p]"],
        exit: &[
            "if Link[p] == nil and compare_and_swap(Tail, p, nil) { return }",
            "await Link[p] != nil",
            "Locked[Link[p] mod N] := false",
        ],
        invariants: &["forall q in 0..N-1: in_cs(q) implies Tail != nil and pred@q != q"],
    },
    RealLock {
        name: "filter lock",
        declarations: &["shared Level[i in 0..N-1] := 0 at i", "shared Victim[i in 1..N-1] := 0"],
        doorway: &[],
        entry: &["for level in 1..N-1 { Level[p] := level; Victim[level] := p; \
                  for q in 0..N-1 { await q == p or Level[q] < level or Victim[level] != p } }"],
        exit: &["Level[p] := 0"],
        invariants: &["forall q in 0..N-1: in_ncs(q) implies Level[q] == 0"],
    },
    RealLock {
        name: "LL/SC lock",
        declarations: &["shared Owner := nil at 0"],
        doorway: &[],
        entry: &["await load_linked(Owner) == nil and store_conditional(Owner, p)"],
        exit: &["Owner := nil"],
        invariants: &["Owner == nil or in_cs(Owner) or in_exit(Owner)"],
    },
    RealLock {
        name: "ticket lock with a choice of primitives",
        declarations: &["shared Tickets := 0 wraps N", "shared Serving := 0 wraps N", "private ticket := 0"],
        doorway: &["either { ticket := fetch_and_increment(Tickets) } \
                    or { repeat { ticket := load_linked(Tickets) } until store_conditional(Tickets, ticket + 1) }"],
        entry: &["await Serving == ticket"],
        exit: &["either { Serving := ticket + 1 } or { compare_exchange(Serving, ticket, ticket + 1) }"],
        invariants: &["forall q in 0..N-1: in_exit(q) implies Serving == ticket@q"],
    },
];

pub const QUEUES: &[RealQueue] = &[
    RealQueue {
        name: "queue from fetch-and-increment",
        declarations: &[
            "shared Stat[i in 0..N-1] := if i == 0 then 1 else 0 wraps 3",
            "shared Proc[i in 0..N-1] := 0",
            "shared Ctr := 0 wraps N",
            "private index := 0",
        ],
        enqueue: &["index := fetch_and_increment(Ctr)"],
        is_head: &["Proc[index] := p", "first := fetch_and_increment(Stat[index]) == 1"],
        dequeue: &[
            "Stat[index] := 0",
            "index := (index + 1) mod N",
            "successor := if fetch_and_increment(Stat[index]) == 1 then Proc[index] else nil",
        ],
    },
    RealQueue {
        name: "queue from swap",
        declarations: &[
            "shared Queue[i in 0..N] := ((i + 1) mod (N + 1), 0)",
            "shared Last := N",
            "private mine := p",
            "private prev := 0",
        ],
        enqueue: &["Queue[mine] := (mine, p)", "prev := swap(Last, mine)"],
        is_head: &["let (seen, _) := swap(Queue[prev], (mine, p)); first := seen != prev"],
        dequeue: &[
            "let (index, who) := swap(Queue[mine], (prev, p)); successor := if index != mine then who else nil",
            "mine := prev",
        ],
    },
    RealQueue {
        name: "queue of the MCS lock",
        declarations: &["shared Tail := nil", "shared Link[i in 0..N-1] := nil at i", "private pred := nil"],
        enqueue: &["Link[p] := nil", "pred := swap(Tail, p)"],
        is_head: &["first := pred == nil", "if pred != nil { Link[pred] := p }"],
        dequeue: &[
            "if Link[p] == nil and compare_and_swap(Tail, p, nil) { return nil }",
            "await Link[p] != nil",
            "successor := Link[p]",
        ],
    },
    // In this queue `is_head` waits until the caller is the head, so `dequeue` never has a successor to report.
    RealQueue {
        name: "queue of the ticket lock",
        declarations: &["shared Tickets := 0 wraps N", "shared Serving := 0 wraps N", "private ticket := 0"],
        enqueue: &["ticket := fetch_and_increment(Tickets)"],
        is_head: &["await Serving == ticket", "first := true"],
        dequeue: &["fetch_and_increment(Serving)"],
    },
];
