//! Numbers the conditions of two tables by what they test, whatever they are called.

use std::collections::HashMap;

use edgegate_policy::{Condition, Table};

pub(super) struct Conditions<'t> {
    distinct: Vec<&'t Condition>,
    numbers: HashMap<(*const Table, &'t str), usize>,
}

impl<'t> Conditions<'t> {
    pub(super) fn new(tables: [&'t Table; 2]) -> Self {
        let (mut distinct, mut numbers, mut by_test) = (Vec::new(), HashMap::new(), HashMap::new());
        for table in tables {
            for condition in table.conditions() {
                let number = *by_test.entry(format!("{:?}", condition.test)).or_insert_with(|| {
                    distinct.push(condition);
                    distinct.len() - 1
                });
                numbers.insert((std::ptr::from_ref(table), condition.name.as_str()), number);
            }
        }
        Self { distinct, numbers }
    }

    pub(super) fn number(&self, table: &Table, name: &'t str) -> Option<usize> {
        self.numbers.get(&(std::ptr::from_ref(table), name)).copied()
    }

    pub(super) fn get(&self, number: usize) -> Option<&'t Condition> {
        self.distinct.get(number).copied()
    }
}
