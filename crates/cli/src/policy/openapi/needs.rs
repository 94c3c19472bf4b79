//! Turns "any of these sets of permissions" into a rule that admits nobody more.

use std::collections::BTreeSet;

pub(super) type Permissions = BTreeSet<String>;

/// A rule as the policy language can state it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Needs {
    Nothing,
    /// A valid token, all of `require`, and one of `any` unless that is empty.
    Token {
        require: Permissions,
        any: Permissions,
    },
}

impl Needs {
    pub(super) fn all_of(require: Permissions) -> Self {
        Self::Token { require, any: Permissions::new() }
    }

    /// The rule for callers who hold one of `alternatives` in full, and the alternatives it had to give up.
    pub(super) fn one_of(alternatives: &BTreeSet<Permissions>) -> (Self, Vec<Permissions>) {
        let is_needless =
            |set: &Permissions| alternatives.iter().any(|other| other != set && other.is_subset(set));
        let minimal: Vec<&Permissions> = alternatives.iter().filter(|set| !is_needless(set)).collect();
        let shared = |name: &&String| minimal.iter().all(|set| set.contains(*name));
        let require: Permissions = minimal.iter().copied().flatten().filter(shared).cloned().collect();
        let (fitting, mut given_up): (Vec<Permissions>, Vec<Permissions>) =
            minimal.into_iter().cloned().partition(|set| set.len() <= require.len() + 1);
        if fitting.is_empty() && !given_up.is_empty() {
            return (Self::all_of(given_up.remove(0)), given_up);
        }
        let any = fitting.iter().flat_map(|set| set.difference(&require)).cloned().collect();
        (Self::token(require, any), given_up)
    }

    /// A rule that admits only callers whom both admit.
    pub(super) fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Nothing, needs) | (needs, Self::Nothing) => needs,
            (Self::Token { mut require, any }, Self::Token { require: more, any: other_any }) => {
                require.extend(more);
                if any.is_empty() || other_any.is_empty() {
                    return Self::token(require, &any | &other_any);
                }
                // A rule has room for one choice only.
                let in_both = &any & &other_any;
                if in_both.is_empty() {
                    require.extend(other_any.into_iter().take(1));
                    return Self::token(require, any);
                }
                Self::token(require, in_both)
            }
        }
    }

    fn token(mut require: Permissions, mut any: Permissions) -> Self {
        if any.len() == 1 {
            require.append(&mut any);
        } else if !any.is_disjoint(&require) {
            any.clear();
        }
        Self::Token { require, any }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every subset of four permissions.
    fn subsets() -> Vec<Permissions> {
        let subset =
            |bits: u8| (0..4).filter(|bit| bits >> bit & 1 == 1).map(|bit| format!("p{bit}")).collect();
        (0..16).map(subset).collect()
    }

    fn admits(needs: &Needs, held: &Permissions) -> bool {
        match needs {
            Needs::Nothing => true,
            Needs::Token { require, any } => {
                require.is_subset(held) && (any.is_empty() || !any.is_disjoint(held))
            }
        }
    }

    #[test]
    fn a_rule_admits_nobody_extra_and_loses_only_what_it_reports() {
        let sets = subsets();
        for index in 0..16 * 16 * 16 {
            let alternatives: BTreeSet<_> =
                [index, index / 16, index / 256].map(|i| sets[i % 16].clone()).into();
            let (needs, given_up) = Needs::one_of(&alternatives);
            for held in &sets {
                let described = alternatives.iter().any(|set| set.is_subset(held));
                let reported = given_up.iter().any(|set| set.is_subset(held));
                assert_eq!(admits(&needs, held) || reported, described, "{alternatives:?} for {held:?}");
            }
        }
    }

    #[test]
    fn two_rules_joined_admit_nobody_whom_either_refuses() {
        let sets = subsets();
        let rules: Vec<_> =
            (0..64).map(|i| Needs::token(sets[i / 16].clone(), sets[i % 16].clone())).collect();
        for (left, right) in rules.iter().flat_map(|left| rules.iter().map(move |right| (left, right))) {
            let joined = left.clone().and(right.clone());
            for held in sets.iter().filter(|held| admits(&joined, held)) {
                assert!(admits(left, held) && admits(right, held), "{left:?} and {right:?} for {held:?}");
            }
        }
    }
}
