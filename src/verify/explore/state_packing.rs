//! Packs a global state into as few words as its fields need.

use crate::verify::automaton::Automaton;
use crate::verify::state::{Field, GlobalState, Ordinal};
use std::collections::BTreeMap;

/// The sizes of a packed state, in 64-bit words, for which the search is compiled.
const KEY_WIDTHS: [usize; 5] = [1, 2, 4, 8, 32];

/// A global state that is packed into `W` words.
pub type Key<const W: usize> = [u64; W];

/// Calls `$function::<W>(...)` with `W` equal to `$words`, which is one of `KEY_WIDTHS`.
macro_rules! with_key_width {
    ($words:expr, $function:ident($($argument:expr),*)) => {
        match $words {
            1 => $function::<1>($($argument),*),
            2 => $function::<2>($($argument),*),
            4 => $function::<4>($($argument),*),
            8 => $function::<8>($($argument),*),
            _ => $function::<32>($($argument),*),
        }
    };
}
pub(super) use with_key_width;

/// The bits that one field of a global state occupies when the state is packed.
#[derive(Clone, Copy, Default)]
struct Bits {
    word: u32,
    shift: u32,
    mask: u32,
}

pub struct PackedState<'a, const W: usize> {
    pub packing: &'a Packing,
    pub key: Key<W>,
}

// The `% W` below never changes an index, but it lets the compiler drop the bounds check.
impl<const W: usize> GlobalState for PackedState<'_, W> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn get(&self, field: Field) -> Ordinal {
        let bits = self.packing.fields[field];
        (self.key[bits.word as usize % W] >> bits.shift) as u32 & bits.mask
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn change(&mut self, field: Field, old: Ordinal, new: Ordinal) {
        let bits = self.packing.fields[field];
        self.key[bits.word as usize % W] ^= u64::from(old ^ new) << bits.shift;
    }
}

#[derive(Clone, Default)]
pub struct Packing {
    /// The number of words in a key, which is one of `KEY_WIDTHS`.
    pub words: usize,
    fields: Vec<Bits>,
}

impl Packing {
    /// Lays out the automaton's fields in the narrowest key that holds them. Returns `None` if no key is wide enough.
    pub fn new(automaton: &Automaton) -> Option<Packing> {
        const MOST_SPARE_BITS: u32 = 3;
        let sizes = automaton.field_sizes();
        let needed: Vec<u32> = sizes.iter().map(|size| size.ordinals.next_power_of_two().ilog2()).collect();
        let words = KEY_WIDTHS.into_iter().find(|&words| Self::place(&needed, words).is_some())?;
        let mut families = BTreeMap::<_, Vec<Field>>::new();
        for (field, size) in sizes.iter().enumerate() {
            families.entry(size.family).or_default().push(field);
        }

        // A field that outgrows its bits restarts the search, so spare bits go where growth is likeliest. First each
        // family of similar fields is made as wide as its widest, and then the families get one more bit each in turn.
        let mut widths = needed.clone();
        for spare in 0..=MOST_SPARE_BITS {
            for family in families.values() {
                let widest = family.iter().map(|&field| needed[field]).max().unwrap_or(0);
                let mut wider = widths.clone();
                for &field in family {
                    wider[field] = (widest + spare).min(Ordinal::BITS - 1);
                }
                if Self::place(&wider, words).is_some() {
                    widths = wider;
                }
            }
        }
        Self::place(&widths, words)
    }

    /// Puts each field into the first word that has room for it.
    fn place(widths: &[u32], words: usize) -> Option<Packing> {
        let mut used = vec![0; words];
        let mut fields = Vec::new();
        for &width in widths {
            let word = used.iter().position(|used| used + width <= u64::BITS)?;
            // The remainder keeps the shift valid for a field of no bits that comes after a full word.
            fields.push(Bits { word: word as u32, shift: used[word] % u64::BITS, mask: (1 << width) - 1 });
            used[word] += width;
        }
        Some(Packing { words, fields })
    }

    pub fn field_count(&self) -> usize {
        self.fields.len()
    }

    /// Makes room for the cells that the search has newly met, and returns whether every field's values still fit its
    /// bits. A new field that has only its initial value needs no bits.
    pub fn accommodate(&mut self, automaton: &Automaton) -> bool {
        self.fields.resize(automaton.field_count(), Bits::default());
        let sizes = automaton.field_sizes();
        sizes.iter().zip(&self.fields).all(|(size, bits)| size.ordinals as u64 <= u64::from(bits.mask) + 1)
    }
}
