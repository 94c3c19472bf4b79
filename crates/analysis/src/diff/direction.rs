//! The two tables, and the two ways to go from one to the other.

/// Something about the old table, then the same about the new.
pub(super) type Pair<T> = [T; 2];

/// A loss is a gain with the tables swapped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    Gain,
    Loss,
}

impl Direction {
    pub(super) const BOTH: [Self; 2] = [Self::Gain, Self::Loss];

    /// The side that refuses, then the side that allows.
    pub(super) fn order<T>(self, [old, new]: &Pair<T>) -> Pair<&T> {
        if self == Self::Gain { [old, new] } else { [new, old] }
    }
}
