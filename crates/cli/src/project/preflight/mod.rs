//! The checks before a deploy.

mod account;
mod configuration;

use serde::Serialize;

pub(crate) use account::{Wrangler, check_account};
pub(crate) use configuration::check_configuration;

#[derive(Default, Serialize)]
pub(crate) struct Findings {
    pub(crate) errors: Vec<String>,
    warnings: Vec<String>,
}

impl Findings {
    pub(crate) fn text(&self) -> String {
        let warnings = self.warnings.iter().map(|warning| format!("warning: {warning}\n"));
        let errors = self.errors.iter().map(|error| format!("error: {error}\n"));
        let verdict = if self.errors.is_empty() { "Ready to deploy.\n" } else { "Not ready to deploy.\n" };
        warnings.chain(errors).collect::<String>() + verdict
    }
}
