//! Generates ranges, and the `for` loops and quantifiers that run over them.

use super::long_hand::spelled;
use super::options::Feature::{Asymmetry, Core, Notation};
use super::writer::Type::{self, Boolean, Integer};
use super::writer::{Rule, Writer, braced, flat};

/// The names under which the coverage tests count the constructs that have no grammar rule.
pub const DOWNTO: &str = "downto";
pub const WHERE: &str = "where";

/// The lower and the upper bound of a range.
type Ends = [String; 2];

pub const RANGES: &[Rule<Ends>] = &[
    flat("constant range", Core, 2, |w, _| one_of(w, &[["0", "0"], ["0", "1"], ["1", "2"], ["-1", "0"]])),
    flat("empty range", Core, 2, |w, _| one_of(w, &[["1", "0"], ["N", "N-1"]])),
    flat("range by N", Core, 3, |w, _| one_of(w, &[["0", "N-1"], ["1", "N-1"], ["2", "N"]])),
    flat("range by p", Asymmetry, 3, |w, _| one_of(w, &[["0", "p-1"], ["p+1", "N-1"], ["0", "p"]])),
    flat("range to a variable", Core, 2, |w, _| ["0".into(), w.private(Integer)]),
    flat("range between any values", Core, 2, |w, _| [w.value(Integer), w.value(Integer)]),
];

fn one_of(w: &mut Writer, ranges: &[[&str; 2]]) -> Ends {
    w.choices.pick(ranges).map(str::to_owned)
}

/// An index with its range, its direction and its filter.
struct IndexRange {
    index: String,
    ends: Ends,
    counts_down: bool,
    filter: Option<String>,
}

impl IndexRange {
    /// Picks a direction and a filter for a range, and brings a new index into scope.
    fn over(w: &mut Writer, ends: Ends) -> IndexRange {
        let index = w.bind(Integer, false);
        let counts_down = w.sometimes_uses(Notation, 40, DOWNTO);
        let filter = w.sometimes_uses(Notation, 40, WHERE).then(|| match w.choices.chance(50) {
            false => format!("{index} != {}", w.operand(Integer)),
            true => w.condition(),
        });
        IndexRange { index, ends, counts_down, filter }
    }

    /// Writes the range in full notation, as in `v in 2 downto 0 where c`.
    fn notation(&self) -> String {
        let IndexRange { index, ends: [low, high], .. } = self;
        let range = if self.counts_down { format!("{high} downto {low}") } else { format!("{low}..{high}") };
        let filter = self.filter.as_ref().map_or(String::new(), |filter| format!(" where {filter}"));
        format!("{index} in {range}{filter}")
    }

    /// Writes an equivalent `for` loop that uses neither `downto` nor `where`.
    fn long_hand(&self, body: &str) -> String {
        let IndexRange { index, ends: [low, high], .. } = self;
        let skip = self.filter.as_ref().map_or(String::new(), |filter| format!("if not ({filter}) {{ continue }}"));
        if self.counts_down {
            let body = braced(&format!("let {index} := -minus_{index}\n{skip}\n{body}"));
            format!("for minus_{index} in -({high})..-({low}) {body}")
        } else {
            format!("for {index} in {low}..{high} {}", braced(&format!("{skip}\n{body}")))
        }
    }
}

pub fn for_loop(w: &mut Writer, _: Type) -> String {
    let ends = w.apply(RANGES, Integer);
    w.scoped(|w| {
        let range = IndexRange::over(w, ends);
        let body = w.loop_body();
        spelled(&format!("for {} {}", range.notation(), braced(&body)), &range.long_hand(&body))
    })
}

pub fn forall_or_exists(w: &mut Writer, _: Type) -> String {
    let (word, settling) = w.choices.pick(&[("forall", false), ("exists", true), ("∀", false), ("∃", true)]);
    let ends = w.apply(RANGES, Integer);
    let (range, body) = w.scoped(|w| (IndexRange::over(w, ends), w.value(Boolean)));

    let search = range.long_hand(&format!("if {body} == {settling} {{ return {settling} }}"));
    let call = call_in_long_hand(w, &format!("{search}\nreturn {}", !settling));
    spelled(&format!("({word} {}: {body})", range.notation()), &call)
}

/// Writes a `max` or a `min`. Either faults if it has no values, so the range always includes 0 and the filter accepts
/// 0.
pub fn max_or_min(w: &mut Writer, _: Type) -> String {
    let (word, worst) = w.choices.pick(&[("max", -100), ("min", 100)]);
    let ends = one_of(w, &[["0", "N-1"], ["-1", "0"], ["0", "2"]]);
    let (mut range, body) = w.scoped(|w| (IndexRange::over(w, ends), w.value(Integer)));
    range.filter = range.filter.map(|filter| format!("{} == 0 or {filter}", range.index));

    let search = range.long_hand(&format!("best := {word}(best, {body})"));
    let call = call_in_long_hand(w, &format!("let best := {worst}\n{search}\nreturn best"));
    spelled(&format!("({word} {}: {body})", range.notation()), &call)
}

/// Writes a `sum` modulo 3, so that the result is as small as every other generated integer.
pub fn sum(w: &mut Writer, _: Type) -> String {
    let ends = w.apply(RANGES, Integer);
    let (range, body) = w.scoped(|w| (IndexRange::over(w, ends), w.value(Integer)));

    let adding = range.long_hand(&format!("total := total + {body}"));
    let call = call_in_long_hand(w, &format!("let total := 0\n{adding}\nreturn total"));
    format!("({} mod 3)", spelled(&format!("(sum {}: {body})", range.notation()), &call))
}

/// Declares a function that appears only in the long-hand text, and returns a call that passes it every local in scope.
fn call_in_long_hand(w: &mut Writer, body: &str) -> String {
    let locals: Vec<_> = w.scope.locals.iter().map(|local| local.name.as_str()).collect();
    let locals = locals.join(", ");
    format!("{}({locals})", w.declare_in_long_hand(&locals, body))
}
