//! A move as a witness file has it: `3` if process 3 proceeds, `"3 branch 2"` if it takes the second
//! branch of an `either`, and `"3 flush 1"` if the oldest write in its buffer is flushed. In `"3 mode 1"` it leaves the
//! NCS in the first mode. The others are `"3 signal"` and `"3 crash"`.

use crate::vocabulary::{Action, Mode, Move, ProcessId};
use serde::de::{self, Deserialize, Deserializer, Unexpected, Visitor};
use std::fmt;

pub struct WrittenMove(pub Move);

impl WrittenMove {
    /// The first version of the format that has this kind of move.
    pub fn format_version(&self) -> u32 {
        match self.0.action {
            Action::Proceed => 1,
            Action::Branch(_) | Action::Flush(_) | Action::Begin(_) | Action::Signal | Action::Crash => 2,
        }
    }
}

impl fmt::Display for WrittenMove {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Move { process, action } = self.0;
        match action {
            Action::Proceed => write!(f, "{}", process.0),
            Action::Branch(branch) => write!(f, "\"{} branch {}\"", process.0, u32::from(branch) + 1),
            Action::Flush(position) => write!(f, "\"{} flush {}\"", process.0, u32::from(position) + 1),
            Action::Begin(mode) => write!(f, "\"{} mode {}\"", process.0, mode.index() + 1),
            Action::Signal => write!(f, "\"{} signal\"", process.0),
            Action::Crash => write!(f, "\"{} crash\"", process.0),
        }
    }
}

impl<'de> Deserialize<'de> for WrittenMove {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(MoveVisitor).map(WrittenMove)
    }
}

struct MoveVisitor;

impl Visitor<'_> for MoveVisitor {
    type Value = Move;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("the number of a process, or a choice such as \"0 branch 1\", or \"0 flush 1\", \"0 mode 1\", \"0 signal\" or \"0 crash\"")
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<Move, E> {
        let process = number.try_into().map_err(|_| E::invalid_value(Unexpected::Unsigned(number), &self))?;
        Ok(Move::proceeding(ProcessId(process)))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Move, E> {
        parse_named_move(text).ok_or_else(|| E::invalid_value(Unexpected::Str(text), &self))
    }
}

fn parse_named_move(text: &str) -> Option<Move> {
    let (process, rest) = text.split_once(' ')?;
    let position = |number: &str| number.parse::<u8>().ok()?.checked_sub(1);
    let action = match rest.split(' ').collect::<Vec<_>>()[..] {
        ["branch", number] => Action::Branch(position(number)?),
        ["flush", number] => Action::Flush(position(number)?),
        ["mode", number] => Action::Begin(Mode(position(number)?)),
        ["signal"] => Action::Signal,
        ["crash"] => Action::Crash,
        _ => return None,
    };
    Some(Move { process: ProcessId(process.parse().ok()?), action })
}
