//! Puts the elements of each sort in an order that depends on the part that they play in a state, and not on their names.
//!
//! Each element gets a *colour*: a hash of the fields that mention it. Elements of one colour are *tied*. Their colours
//! are refined by the colours of the elements that they share a field with, so that the third process in a queue
//! comes to differ from the fourth. Where that stops helping, one tied element is singled out, and refining goes on.
//! Ties that remain are between elements that share no field with any that is tied, and so any order of them will do.

use crate::program::{Element, Renaming, Symmetry};
use crate::verify::state::Field;

/// What one field has to do with one element.
#[derive(Clone, Copy)]
pub struct Role {
    pub element: Element,
    /// A hash of the field's form, and of the places in it that the element has. It is odd.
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

/// It keeps nothing from one state to the next but its memory.
#[derive(Default)]
pub struct Ranking {
    /// These three are by element.
    colours: Vec<u64>,
    additions: Vec<u64>,
    is_tied: Vec<bool>,
    /// The colours of each sort in order, each with its element in place of its lowest byte.
    order: Vec<u64>,
    /// The fields that mention several elements, and may yet tell some apart.
    links: Vec<Field>,
}

impl Ranking {
    /// Sets `renaming` to take each element to its place in the order. `roles_in` gives those of each field.
    #[inline]
    pub fn rank<'a>(
        &mut self,
        symmetry: &Symmetry,
        field_count: usize,
        roles_in: impl Fn(Field) -> &'a [Role],
        renaming: &mut Renaming,
    ) {
        let element_count = symmetry.element_count();
        self.first_colours(element_count, field_count, &roles_in);
        let mut ties = self.sort(symmetry);
        // Every other round at least ends a tie, unless two hashes collide.
        for _ in 0..2 * element_count {
            if ties == 0 || self.links.is_empty() {
                break;
            }
            self.refine(&roles_in);
            let earlier_ties = std::mem::replace(&mut ties, self.sort(symmetry));
            if ties == earlier_ties && self.single_one_out(&roles_in) {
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
        self.links.clear();
        for field in 0..field_count {
            let roles = roles_in(field);
            for role in roles {
                let colour = &mut self.colours[usize::from(role.element)];
                *colour = colour.wrapping_add(role.weight);
            }
            if roles.len() > 1 {
                self.links.push(field);
            }
        }
    }

    /// Brings `order` and `is_tied` up to date. Gives the number of elements that are tied with an earlier one.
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

    /// A link with only one tied element has nothing to add after this round, as the others keep their colours.
    #[inline]
    fn refine<'a>(&mut self, roles_in: impl Fn(Field) -> &'a [Role]) {
        let Ranking { colours, additions, is_tied, links, .. } = self;
        links.retain(|&field| {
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

    /// Gives a colour of its own to the first tied element that shares a field with another. Says whether there is one.
    fn single_one_out<'a>(&mut self, roles_in: impl Fn(Field) -> &'a [Role]) -> bool {
        let linked = self.links.iter().flat_map(|&field| roles_in(field)).map(|role| usize::from(role.element));
        let first =
            linked.filter(|&element| self.is_tied[element]).min_by_key(|&element| (self.colours[element], element));
        first.inspect(|&element| self.colours[element] = scrambled(self.colours[element])).is_some()
    }
}
