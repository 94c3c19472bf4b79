//! The matrix for a terminal, a spreadsheet and a browser.

use std::collections::HashMap;

use itertools::Itertools;
use serde_json::json;

use super::grid::{Cell, Matrix};
use crate::wording::printable;

/// A longer name pushes its own row out, and not every row.
const WIDEST_NAME: usize = 60;

impl Cell {
    fn words(&self) -> String {
        match (self.allowed, self.conditions.is_empty()) {
            (false, _) => "no".into(),
            (true, true) => "yes".into(),
            (true, false) => format!("if {}", self.conditions.join(" and ")),
        }
    }
}

impl Matrix {
    /// Headings are staggered, so that a column is as narrow as its marks.
    pub fn text(&self) -> String {
        let width =
            self.rows.iter().map(|row| row.name.chars().count()).max().unwrap_or(0).clamp(12, WIDEST_NAME);
        let mut lines = Vec::new();
        for (kind, rows) in &self.rows.iter().chunk_by(|row| row.kind) {
            for (position, column) in self.columns.iter().enumerate() {
                lines.push(format!("{:width$}  {}{}", "", "│  ".repeat(position), column.name));
            }
            lines.push(format!(
                "{:width$}  {}",
                format!("{}S", kind.to_uppercase()),
                "│  ".repeat(self.columns.len())
            ));
            for row in rows {
                let conditional = row.cells.iter().filter(|cell| !cell.conditions.is_empty());
                let kinds: Vec<String> = conditional.map(Cell::words).sorted().dedup().collect();
                let letter = |position: usize| ('a'..='z').nth(position).unwrap_or('?');
                let mark = |cell: &Cell| match kinds.iter().position(|words| *words == cell.words()) {
                    Some(position) => letter(position),
                    None if cell.allowed => '✓',
                    None => '·',
                };
                let legend =
                    kinds.iter().enumerate().map(|(at, words)| format!("{}: {words}", letter(at))).join("; ");
                lines.push(format!(
                    "{:width$}  {}   {legend}",
                    row.name,
                    row.cells.iter().map(mark).join("  ")
                ));
            }
            lines.push(String::new());
        }
        lines.push("✓ allowed   · refused   a, b: allowed on the condition beside the row".into());
        lines.iter().map(|line| printable(line.trim_end()).replace('\n', "?") + "\n").collect()
    }

    pub fn csv(&self) -> String {
        let heading =
            ["kind", "name", "details"].into_iter().chain(self.columns.iter().map(|it| it.name.as_str()));
        let mut lines = vec![heading.map(field).join(",")];
        for row in &self.rows {
            let start = [row.kind.to_owned(), row.name.clone(), row.details.join("; ")];
            lines.push(
                start.into_iter().chain(row.cells.iter().map(Cell::words)).map(|it| field(&it)).join(","),
            );
        }
        let text = lines.join("\r\n") + "\r\n";
        // Without the mark, Excel takes UTF-8 for a legacy code page.
        if text.is_ascii() { text } else { format!("\u{feff}{text}") }
    }

    /// Each distinct cell is stored once, and the page's script writes all text as text.
    pub fn html(&self) -> String {
        let mut numbers: HashMap<&Cell, usize> = HashMap::new();
        let mut cells = Vec::new();
        let mut rows = Vec::new();
        for row in &self.rows {
            let mut number = |cell| {
                *numbers.entry(cell).or_insert_with(|| {
                    cells.push(cell);
                    cells.len() - 1
                })
            };
            let cells: Vec<usize> = row.cells.iter().map(&mut number).collect();
            rows.push(json!({ "kind": row.kind, "name": row.name, "line": row.line, "details": row.details, "cells": cells }));
        }
        let data = json!({
            "policy": self.policy, "revision": self.revision, "columns": self.columns, "rows": rows, "cells": cells,
        });
        include_str!("page.html")
            .replacen("/* page.css */", include_str!("page.css"), 1)
            .replacen("/* page.js */", include_str!("page.js"), 1)
            .replacen("\"data\"", &data.to_string().replace('<', "\\u003c"), 1)
    }
}

/// Always quoted, since some spreadsheets split at `;`. An apostrophe keeps a formula from running.
fn field(text: &str) -> String {
    let text = printable(text).replace(['\n', '\t'], " ").replace('"', "\"\"");
    let is_formula = |text: &str| text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    let defused =
        text.split(';').map(|piece| if is_formula(piece) { format!("'{piece}") } else { piece.into() });
    format!("\"{}\"", defused.collect::<Vec<String>>().join(";"))
}
