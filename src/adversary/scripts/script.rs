//! Defines a script: a schedule that is described by rules, so that it applies to any number of rivals. The rules say
//! where the victim is paused and what the rivals do meanwhile. [`super::interpreter`] turns a script into moves.

use crate::adversary::schedule_choices::Branches;
use crate::lang::code::Pc;
use crate::rng::SeededRng;
use crate::vocabulary::{Move, ProcessId, Section};
use std::rc::Rc;

#[derive(Clone, Default, PartialEq)]
pub struct Script {
    /// The moves that are made before any rule applies. They may begin the victim's passage.
    pub prologue: Rc<[Move]>,
    pub victim: Victim,
    pub arrivals: Arrivals,
    /// The pauses of the victim. Pauses that apply at the same moment are carried out in this order.
    pub pauses: Vec<Pause>,
    pub branches: Branches,
}

/// The process that is made to pay.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Victim {
    Process(ProcessId),
    /// The process with the number N - 1.
    #[default]
    Last,
}

/// Which of the other processes take part, and in what order they arrive.
#[derive(Clone, Default, PartialEq)]
pub struct Arrivals {
    pub order: Order,
    pub members: Members,
    /// The processes that are left out even if `members` includes them.
    pub absent: Vec<ProcessId>,
    /// Whether a rival that has finished its passage may arrive again.
    pub returns: bool,
}

#[derive(Clone, Default, PartialEq)]
pub enum Order {
    #[default]
    Ascending,
    Descending,
    /// The rivals arrive in the order 0, N - 1, 1, N - 2 and so on.
    FromBothEnds,
    /// The rivals arrive in a random order that is drawn from this seed.
    Shuffled(u64),
    /// The listed processes arrive in this order, and no others do.
    Listed(Vec<ProcessId>),
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Members {
    #[default]
    Everyone,
    /// The processes whose numbers are congruent to the victim's, modulo this number.
    LikeVictim(u32),
    /// The processes whose numbers are not congruent to the victim's, modulo this number.
    UnlikeVictim(u32),
}

#[derive(Clone, Copy, PartialEq)]
pub struct Pause {
    pub moment: Moment,
    /// Whether the pause applies every time that its moment occurs, or only the first time.
    pub repeats: bool,
    pub rivals: Rivals,
    pub reach: Reach,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Moment {
    /// The victim is about to make the move at this instruction.
    Before(Pc),
    /// The victim is spinning at this instruction. It reads again after each write that it could notice.
    WaitingAt(Pc),
}

/// The rivals that move during a pause.
#[derive(Clone, Copy, PartialEq)]
pub enum Rivals {
    /// This many further rivals leave the NCS.
    Newcomers(usize),
    AllNewcomers,
    /// The rival that arrived first among those that are in a passage.
    Earliest,
    AllArrived,
    /// The process that the victim's next cell belongs to, by its home or its index.
    Owner,
}

/// How far a process runs in one turn. A process that is blocked stops sooner.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    Moves(usize),
    IntoCs,
    Through,
}

impl Script {
    /// Returns the script in which the victim runs by itself.
    pub fn alone(victim: Victim) -> Script {
        Script { victim, ..Script::default() }
    }

    /// Returns the script in which the victim begins once `rivals` are in the CS or blocked.
    pub fn behind(rivals: Rivals, victim: Victim) -> Script {
        Script::alone(victim).with(Pause::once(Moment::Before(Pc::NCS), rivals, Reach::IntoCs))
    }

    pub fn with(mut self, pause: Pause) -> Script {
        self.pauses.push(pause);
        self
    }
}

impl Victim {
    pub fn among(self, n: u32) -> ProcessId {
        match self {
            Victim::Process(process) => process,
            Victim::Last => ProcessId(n - 1),
        }
    }
}

impl Arrivals {
    /// Lists the rivals in the order of their arrival.
    pub fn rivals_in_order(&self, n: u32, victim: ProcessId) -> impl Iterator<Item = ProcessId> {
        let takes_part = move |&p: &ProcessId| {
            let is_member = match self.members {
                Members::Everyone => true,
                Members::LikeVictim(modulus) => p.0 % modulus == victim.0 % modulus,
                Members::UnlikeVictim(modulus) => p.0 % modulus != victim.0 % modulus,
            };
            p != victim && is_member && !self.absent.contains(&p)
        };
        let in_order: Box<dyn Iterator<Item = ProcessId>> = match &self.order {
            Order::Ascending => Box::new(ProcessId::all(n)),
            Order::Descending => Box::new(ProcessId::all(n).rev()),
            Order::FromBothEnds => {
                Box::new((0..n).map(move |turn| ProcessId(if turn % 2 == 0 { turn / 2 } else { n - 1 - turn / 2 })))
            }
            Order::Shuffled(seed) => {
                let mut rng = SeededRng::new(*seed);
                let mut left: Vec<_> = ProcessId::all(n).collect();
                Box::new((0..n).map(move |_| left.swap_remove(rng.below(left.len()))))
            }
            Order::Listed(processes) => Box::new(processes.iter().copied()),
        };
        in_order.filter(takes_part)
    }
}

impl Reach {
    /// Says whether a process has gone far enough, once it has made `moves_made` moves and is in `section`.
    pub fn is_reached(self, moves_made: usize, section: Section) -> bool {
        match self {
            Reach::Moves(count) => moves_made >= count,
            Reach::IntoCs => section == Section::Cs,
            Reach::Through => false,
        }
    }
}

impl Pause {
    pub fn once(moment: Moment, rivals: Rivals, reach: Reach) -> Pause {
        Pause { moment, repeats: false, rivals, reach }
    }

    pub fn each_time(moment: Moment, rivals: Rivals, reach: Reach) -> Pause {
        Pause { moment, repeats: true, rivals, reach }
    }
}

impl Moment {
    pub fn pc(self) -> Pc {
        match self {
            Moment::Before(pc) | Moment::WaitingAt(pc) => pc,
        }
    }
}
