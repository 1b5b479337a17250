//! Which cells share a line, or which processes a node.
//!
//! Neither need be symmetric. Where a graph renames, they are therefore part of a monitor's state, and are renamed with it.

use std::collections::BTreeMap;

/// By member: the least member of its class. Those that are alone are left out, so equal groupings are equal values.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Grouping<T>(BTreeMap<T, T>);

impl<T: Copy + Ord> Grouping<T> {
    /// Each member comes with a name for its class.
    pub fn new<Class: Ord>(members: impl IntoIterator<Item = (T, Class)>) -> Grouping<T> {
        let mut classes = BTreeMap::<Class, Vec<T>>::new();
        for (member, class) in members {
            classes.entry(class).or_default().push(member);
        }
        let mut leasts = BTreeMap::new();
        for class in classes.into_values().filter(|class| class.len() > 1) {
            let least = *class.iter().min().expect("it has members");
            leasts.extend(class.into_iter().map(|member| (member, least)));
        }
        Grouping(leasts)
    }

    pub fn are_together(&self, one: T, other: T) -> bool {
        one == other || self.0.get(&one).is_some_and(|least| self.0.get(&other) == Some(least))
    }

    /// With `member` itself.
    pub fn class_of(&self, member: T) -> Vec<T> {
        match self.0.get(&member) {
            Some(least) => self.0.iter().filter(|&(_, theirs)| theirs == least).map(|(&other, _)| other).collect(),
            None => vec![member],
        }
    }

    pub fn renamed(&self, rename: impl Fn(T) -> T) -> Grouping<T> {
        Grouping::new(self.0.iter().map(|(&member, &least)| (rename(member), least)))
    }
}
