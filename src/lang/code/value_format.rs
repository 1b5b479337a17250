//! Formats a variable's values as the lock's text would write them, such as `true`, `nil` or a constant's name.

use crate::lang::code::constants::Constants;
use crate::lang::definition::check_results::{Component, Scalar, Slot, Source, Sources, Type, ValueRange};
use crate::lang::definition::{Definition, ModuleId};
use crate::lang::operators::unpack;
use crate::lang::source::Span;
use crate::vocabulary::{INFINITY, NIL, Word};
use std::collections::{BTreeMap, BTreeSet};

/// The text to show for each value that has a name, which is `nil` or the name of a constant.
type Names = BTreeMap<Word, String>;

/// The rules for showing the values of one variable.
#[derive(Clone, Debug)]
pub struct ValueFormat {
    of_type: Type,
    /// The names of whole values, and of the first and the second half of a pair.
    names: [Names; 3],
    /// Whether the lock mentions `inf`. If it does not, that value is shown as a number.
    has_infinity: bool,
}

impl ValueFormat {
    pub const INTEGER: ValueFormat =
        ValueFormat { of_type: Type::INTEGER, names: [const { Names::new() }; 3], has_infinity: false };

    pub fn show(&self, value: Word) -> String {
        let [whole, of_first, of_second] = &self.names;
        match self.of_type {
            Type::Scalar(scalar) => self.show_scalar(scalar, whole, value),
            Type::Pair(..) if let Some(name) = whole.get(&value) => name.clone(),
            Type::Pair(first, second) => {
                let (a, b) = unpack(value);
                format!("({}, {})", self.show_scalar(first, of_first, a), self.show_scalar(second, of_second, b))
            }
        }
    }

    fn show_scalar(&self, scalar: Scalar, names: &Names, value: Word) -> String {
        match (names.get(&value), scalar) {
            (Some(name), _) => name.clone(),
            (None, Scalar::Boolean) => (value != 0).to_string(),
            _ if value == INFINITY && self.has_infinity => "inf".to_owned(),
            _ => value.to_string(),
        }
    }
}

impl Definition {
    /// Returns the format of the variable whose name is declared at `declaration`.
    pub fn value_format(&self, declaration: Span, constants: &Constants) -> ValueFormat {
        let has_infinity = self.modules.iter().any(|module| module.syntax.has_infinity());
        let names = Component::ALL.map(|component| self.names((declaration, component), constants));
        ValueFormat { of_type: self.checked.types[&declaration], names, has_infinity }
    }

    /// Chooses a name for each value of `slot` that has one. `nil` is preferred to a constant, and a constant that is
    /// stored in the slot is preferred to one that the slot is only compared with.
    fn names(&self, slot: Slot, constants: &Constants) -> Names {
        let mut names = Names::new();
        let both = [&self.checked.compared, &self.checked.stored];
        for sources in both {
            for (value, candidates) in self.constants_by_value(slot, sources, constants) {
                match Vec::from_iter(candidates)[..] {
                    [only] => names.insert(value, only.to_owned()),
                    _ => names.remove(&value),
                };
            }
        }
        if both.iter().any(|sources| sources_of(sources, slot).any(|source| source == Source::Nil)) {
            names.insert(NIL, "nil".to_owned());
        }
        names
    }

    /// Groups by value the named constants among the `sources` of `slot`. A constant is left out if the slot could also
    /// get the same value in another way, because its name might then mislead.
    fn constants_by_value(
        &self,
        slot: Slot,
        sources: &Sources,
        constants: &Constants,
    ) -> BTreeMap<Word, BTreeSet<&str>> {
        let n = constants.n.as_constant();
        let mut by_value = BTreeMap::<_, BTreeSet<_>>::new();
        for source in sources_of(sources, slot) {
            let Source::Constant { module, index } = source else { continue };
            let Some(value) = constants.get(ModuleId(module), index).as_constant() else { continue };
            let constant = &self.modules[module].syntax.constants[index];
            // A literal 1 can mean `const BUSY := 1`, but it equals `const LEVELS := log2_ceil(N)` only by chance.
            let is_derived = constant.value.literal().is_none();
            let may_coincide = |slot, value| {
                sources_of(&self.checked.stored, slot).any(|other| match other {
                    Source::Computed(range) => range.includes(value, n),
                    Source::Literal(literal) => is_derived && literal == value,
                    Source::Nil | Source::Constant { .. } => false,
                })
            };
            let is_ambiguous = match (self.checked.types[&constant.name.span], unpack(value)) {
                (Type::Scalar(_), _) => may_coincide(slot, value),
                (Type::Pair(..), (first, second)) => {
                    may_coincide((slot.0, Component::First), first) && may_coincide((slot.0, Component::Second), second)
                }
            };
            if !is_ambiguous {
                by_value.entry(value).or_default().insert(constant.name.text.as_str());
            }
        }
        by_value
    }
}

fn sources_of(sources: &Sources, slot: Slot) -> impl Iterator<Item = Source> {
    sources.get(&slot).into_iter().flatten().copied()
}

impl ValueRange {
    /// Whether `value` may be in this range. `n` is `None` if N is symbolic.
    fn includes(self, value: Word, n: Option<Word>) -> bool {
        match self {
            ValueRange::Process => value >= 0 && n.is_none_or(|n| value < n),
            ValueRange::NonNegative => value >= 0,
            ValueRange::Any => true,
        }
    }
}
