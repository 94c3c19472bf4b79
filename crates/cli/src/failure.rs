//! Why a command stopped, ready to print.

use std::process::ExitCode;

pub(crate) use edgegate_analysis::wording::printable;

pub(crate) type Outcome = Result<ExitCode, Failure>;

/// The exit code of a command that ran, where a failed test or a `--fail-on-…` option says no.
/// Input that cannot be used gives 1, and a wrong command line 2.
pub(crate) fn verdict(passed: bool) -> ExitCode {
    if passed { ExitCode::SUCCESS } else { ExitCode::from(3) }
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error("error: {}", printable(.0))]
    Message(String),
    /// Already laid out, with the source underlined.
    #[error("{0}")]
    Report(String),
}

impl Failure {
    /// The cause alone, for a report that carries on past it.
    pub(crate) fn into_message(self) -> String {
        let (Self::Message(message) | Self::Report(message)) = self;
        message
    }
}

impl From<String> for Failure {
    fn from(message: String) -> Self {
        Self::Message(message)
    }
}

impl From<edgegate_analysis::diff::TooComplex> for Failure {
    fn from(error: edgegate_analysis::diff::TooComplex) -> Self {
        Self::Message(error.to_string())
    }
}
