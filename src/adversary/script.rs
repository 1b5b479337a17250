//! A schedule described by rules, so that it means the same for a crowd of any size: where the
//! victim is paused, and what the crowd does meanwhile. [`super::play`] turns one into moves.

use super::branches::Branches;
use crate::lang::code::Pc;
use crate::rng::SeededRng;
use crate::vocabulary::{Move, ProcessId};
use std::rc::Rc;

#[derive(Clone, Debug, PartialEq)]
pub struct Script {
    /// Moves that are made first, just as they stand. They may begin the victim's passage.
    pub prologue: Rc<[Move]>,
    pub victim: Victim,
    pub crowd: Crowd,
    /// Those that apply at the same moment are carried out in this order.
    pub pauses: Vec<Pause>,
    pub branches: Branches,
}

/// The process that is made to pay.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Victim {
    Process(ProcessId),
    /// Process N - 1.
    Last,
}

/// Which of the other processes take part, and in what order they arrive.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Crowd {
    pub order: Order,
    pub members: Members,
    /// Left out, whatever `members` says.
    pub absent: Vec<ProcessId>,
    /// Whether a rival that is through may arrive again.
    pub returns: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Order {
    #[default]
    Ascending,
    Descending,
    /// 0, N - 1, 1, N - 2, ...
    FromBothEnds,
    /// At random, from this seed.
    Shuffled(u64),
    /// Only these.
    Listed(Vec<ProcessId>),
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Members {
    #[default]
    Everyone,
    /// Those with the victim's remainder, when their numbers are divided by this.
    LikeVictim(u32),
    /// Those with any other remainder.
    UnlikeVictim(u32),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pause {
    pub moment: Moment,
    /// Whether it applies each time that the moment comes, or only the first.
    pub repeats: bool,
    pub rivals: Rivals,
    pub reach: Reach,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Moment {
    /// The victim is about to make the move at this instruction.
    Before(Pc),
    /// The victim is spinning there. It reads again after each write that it could notice.
    WaitingAt(Pc),
}

/// Who moves during a pause.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rivals {
    /// This many more of the crowd leave the NCS.
    Newcomers(usize),
    AllNewcomers,
    /// Of those that are in a passage, the one that arrived first.
    Earliest,
    AllArrived,
    /// The process that the victim's next cell belongs to, by its home or its index.
    Owner,
}

/// How far each of them goes. One that is blocked stops sooner.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reach {
    Moves(usize),
    IntoCs,
    Through,
}

impl Script {
    /// The victim by itself.
    pub fn alone(victim: Victim) -> Script {
        Script {
            prologue: Rc::new([]),
            victim,
            crowd: Crowd::default(),
            pauses: Vec::new(),
            branches: Branches::default(),
        }
    }

    /// The victim begins once `rivals` have gone as far as they can.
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

impl Crowd {
    /// Its members, in the order of their arrival.
    pub fn line_up(&self, n: u32, victim: ProcessId) -> impl Iterator<Item = ProcessId> {
        let takes_part =
            move |&p: &ProcessId| p != victim && self.members.include(p, victim) && !self.absent.contains(&p);
        self.order.of(n).filter(takes_part)
    }
}

impl Order {
    fn of(&self, n: u32) -> Box<dyn Iterator<Item = ProcessId> + '_> {
        match self {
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
        }
    }
}

impl Members {
    fn include(self, p: ProcessId, victim: ProcessId) -> bool {
        match self {
            Members::Everyone => true,
            Members::LikeVictim(modulus) => p.0 % modulus == victim.0 % modulus,
            Members::UnlikeVictim(modulus) => p.0 % modulus != victim.0 % modulus,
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
