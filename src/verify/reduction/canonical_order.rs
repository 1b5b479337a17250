//! Orders the elements of each sort by the role that they play in a state, regardless of their names.
//!
//! The method is colour refinement. Each element gets a *colour*, which is a hash of the fields that mention it, and
//! elements of one colour are *tied*. Their colours are refined by the colours of the elements that they share a field
//! with, so that the third process in a queue comes to differ from the fourth. Where that stops helping, one tied
//! element is singled out, and refining goes on. The elements that remain tied share no field with another tied
//! element, so any order of them will do.

use crate::program::{Element, Renaming, Symmetry};
use crate::verify::state::Field;

/// How one field of the global state mentions one interchangeable value (an element), such as a process number.
#[derive(Clone, Copy)]
pub struct Role {
    pub element: Element,
    /// An odd hash of the field's form, and of the positions that the element has in the field.
    weight: u64,
}

impl Role {
    pub fn all_in(form: u32, ordered: &[Element], unordered: &[Element]) -> Box<[Role]> {
        let mut roles: Vec<Role> = Vec::new();
        let places = ordered.iter().zip(1..).chain(unordered.iter().zip(std::iter::repeat(0)));
        for (&element, place) in places {
            let weight = scrambled(scrambled(u64::from(form) + 1) ^ place);
            match roles.iter_mut().find(|role| role.element == element) {
                Some(role) => role.weight = scrambled(role.weight ^ weight) | 1,
                None => roles.push(Role { element, weight: weight | 1 }),
            }
        }
        roles.into()
    }
}

#[inline]
fn scrambled(value: u64) -> u64 {
    let product = u128::from(value ^ 0x2545_f491_4f6c_dd1d) * 0x9e37_79b9_7f4a_7c15;
    (product >> 64) as u64 ^ product as u64
}

/// The scratch memory for ordering elements. No result carries over from one state to the next.
#[derive(Default)]
pub struct Ranking {
    /// A hash of the role of each interchangeable value in the state. `additions` and `is_tied` are indexed alike.
    colours: Vec<u64>,
    additions: Vec<u64>,
    is_tied: Vec<bool>,
    /// The hashes in `colours`, sorted within each set of interchangeable values. The lowest byte names the value.
    order: Vec<u64>,
    /// The fields that mention several elements, and may still tell some of them apart.
    shared_fields: Vec<Field>,
}

impl Ranking {
    /// Sets `renaming` so that it maps each element to its place in the order. `roles_in` returns the roles in a field.
    #[inline]
    pub fn rank<'a>(
        &mut self,
        symmetry: &Symmetry,
        field_count: usize,
        roles_in: impl Fn(Field) -> &'a [Role] + Copy,
        renaming: &mut Renaming,
    ) {
        let element_count = symmetry.element_count();
        self.first_colours(element_count, field_count, roles_in);
        let mut ties = self.sort(symmetry);
        // At least every second iteration tells apart two values that had equal hashes, unless hashes collide.
        for _ in 0..2 * element_count {
            if ties == 0 || self.shared_fields.is_empty() {
                break;
            }
            self.refine(roles_in);
            let earlier_ties = std::mem::replace(&mut ties, self.sort(symmetry));
            if ties == earlier_ties && self.single_one_out(roles_in) {
                ties = self.sort(symmetry);
            }
        }

        renaming.0.resize(element_count, 0);
        for (place, &entry) in self.order.iter().enumerate() {
            renaming.0[usize::from(entry as Element)] = place as Element;
        }
    }

    #[inline]
    fn first_colours<'a>(&mut self, element_count: usize, field_count: usize, roles_in: impl Fn(Field) -> &'a [Role]) {
        self.colours.clear();
        self.colours.resize(element_count, 0);
        self.additions.resize(element_count, 0);
        self.is_tied.resize(element_count, false);
        self.shared_fields.clear();
        for field in 0..field_count {
            let roles = roles_in(field);
            for role in roles {
                let colour = &mut self.colours[usize::from(role.element)];
                *colour = colour.wrapping_add(role.weight);
            }
            if roles.len() > 1 {
                self.shared_fields.push(field);
            }
        }
    }

    /// Sorts the interchangeable values by hash, marks ties, and counts the values that tie with an earlier one.
    #[inline]
    fn sort(&mut self, symmetry: &Symmetry) -> usize {
        self.order.clear();
        self.order.extend(self.colours.iter().zip(0..).map(|(colour, element)| colour >> 8 << 8 | element));
        self.is_tied.fill(false);
        let mut ties = 0;
        for sort in &symmetry.sorts {
            let order = &mut self.order[sort.elements()];
            order.sort_unstable();
            for pair in order.windows(2).filter(|pair| pair[0] >> 8 == pair[1] >> 8) {
                pair.iter().for_each(|&entry| self.is_tied[usize::from(entry as Element)] = true);
                ties += 1;
            }
        }
        ties
    }

    /// Mixes into each tied element's colour the colours of the elements that share a field with it. A field with only
    /// one tied element is then dropped: its other elements keep their colours, so it has nothing more to add.
    #[inline]
    fn refine<'a>(&mut self, roles_in: impl Fn(Field) -> &'a [Role]) {
        let Ranking { colours, additions, is_tied, shared_fields, .. } = self;
        shared_fields.retain(|&field| {
            let roles = roles_in(field);
            let weighed = |role: &Role| colours[usize::from(role.element)].wrapping_mul(role.weight);
            let together = roles.iter().map(weighed).fold(0, u64::wrapping_add);
            let mut tied = 0;
            for role in roles.iter().filter(|role| is_tied[usize::from(role.element)]) {
                let addition = &mut additions[usize::from(role.element)];
                *addition = addition.wrapping_add(scrambled(together ^ role.weight));
                tied += 1;
            }
            tied > 1
        });
        for (colour, addition) in colours.iter_mut().zip(additions) {
            *colour = colour.wrapping_add(std::mem::take(addition));
        }
    }

    /// Gives a new colour to the first tied element that shares a field with another. Returns false if there is none.
    fn single_one_out<'a>(&mut self, roles_in: impl Fn(Field) -> &'a [Role]) -> bool {
        let sharing =
            self.shared_fields.iter().flat_map(|&field| roles_in(field)).map(|role| usize::from(role.element));
        let first =
            sharing.filter(|&element| self.is_tied[element]).min_by_key(|&element| (self.colours[element], element));
        first.inspect(|&element| self.colours[element] = scrambled(self.colours[element])).is_some()
    }
}
