//! A union-find structure that groups the values that flow together into classes, as type inference does. The members
//! of a class may differ by constants, so that `p + 1` is in the class of `p`.

use crate::vocabulary::Word;

/// A place that holds values: a register at one instruction, the cells of a variable, an index, or half of a pair.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Holder(u32);

/// A holder's class, named by its root holder. The holder's values are the root's values plus `offset`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Membership {
    pub class: Holder,
    pub offset: Word,
}

struct Entry {
    parent: Membership,
    /// The number of holders in the class. This field and `halves` are valid only for the root of a class.
    size: u32,
    halves: Option<[Holder; 2]>,
}

#[derive(Default)]
pub struct Classes(Vec<Entry>);

impl Classes {
    pub fn holder(&mut self) -> Holder {
        let holder = Holder(self.0.len() as u32);
        self.0.push(Entry { parent: Membership { class: holder, offset: 0 }, size: 1, halves: None });
        holder
    }

    pub fn holders(&self) -> impl Iterator<Item = Holder> + use<> {
        (0..self.0.len() as u32).map(Holder)
    }

    pub fn of(&self, holder: Holder) -> Membership {
        let mut found = Membership { class: holder, offset: 0 };
        loop {
            let parent = self.0[found.class.0 as usize].parent;
            if parent.class == found.class {
                return found;
            }
            found = Membership { class: parent.class, offset: found.offset + parent.offset };
        }
    }

    /// Returns the holders of the two halves, if the code ever builds or takes apart the pairs in `pair`.
    pub fn known_halves(&self, pair: Holder) -> Option<[Holder; 2]> {
        self.0[self.of(pair).class.0 as usize].halves
    }

    pub fn halves(&mut self, pair: Holder) -> [Holder; 2] {
        self.known_halves(pair).unwrap_or_else(|| {
            let (class, halves) = (self.of(pair).class, [self.holder(), self.holder()]);
            *self.0[class.0 as usize].halves.insert(halves)
        })
    }

    /// Records that two holders have the same values. It must be called only before any offset is recorded, so it
    /// cannot fail.
    pub fn unify(&mut self, one: Holder, other: Holder) {
        assert!(self.relate(one, other, 0), "no offset has been recorded yet");
    }

    /// Records that the values of `sum` are those of `base` plus `amount`. Returns false if the two already differ by
    /// another constant, as happens when a variable is counted up.
    pub fn relate(&mut self, sum: Holder, base: Holder, amount: Word) -> bool {
        let (of_sum, of_base) = (self.of(sum), self.of(base));
        let offset = of_base.offset + amount - of_sum.offset;
        if of_sum.class == of_base.class {
            return offset == 0;
        }
        let size = |member: Membership| self.0[member.class.0 as usize].size;
        let (smaller, parent) = if size(of_sum) <= size(of_base) {
            (of_sum.class, Membership { class: of_base.class, offset })
        } else {
            (of_base.class, Membership { class: of_sum.class, offset: -offset })
        };
        let Entry { size, halves, .. } =
            std::mem::replace(&mut self.0[smaller.0 as usize], Entry { parent, size: 0, halves: None });
        let larger = &mut self.0[parent.class.0 as usize];
        larger.size += size;
        match (larger.halves, halves) {
            (Some(kept), Some(merged)) => {
                kept.into_iter().zip(merged).for_each(|(kept, merged)| self.unify(kept, merged))
            }
            (kept, merged) => larger.halves = kept.or(merged),
        }
        true
    }
}
