//! A permutation of the values that are interchangeable.

/// One such value: a process, say. Those of all sorts are numbered in one row.
pub type Element = u8;

/// Takes each element to one of the same sort.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Renaming(pub Vec<Element>);

impl Renaming {
    pub fn identity(element_count: usize) -> Renaming {
        Renaming((0..element_count).map(|element| element as Element).collect())
    }

    #[inline]
    pub fn of(&self, element: Element) -> Element {
        self.0[usize::from(element)]
    }

    pub fn is_identity(&self) -> bool {
        self.0.iter().enumerate().all(|(element, &image)| usize::from(image) == element)
    }

    /// This one, and then `later`.
    pub fn then(&self, later: &Renaming) -> Renaming {
        Renaming(self.0.iter().map(|&image| later.of(image)).collect())
    }

    pub fn inverse(&self) -> Renaming {
        let mut inverse = self.clone();
        for (element, &image) in self.0.iter().enumerate() {
            inverse.0[usize::from(image)] = element as Element;
        }
        inverse
    }
}
