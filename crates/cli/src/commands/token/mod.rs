//! `edgegate token`.

mod inspect;
mod mint;

use crate::clock::now;
use crate::failure::Outcome;
pub(super) use inspect::identify;

/// Inspect a token, or mint one for development
#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    Inspect(inspect::Args),
    Mint(Box<mint::Args>),
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let now = now();
        match self.action {
            Action::Inspect(args) => args.run(now),
            Action::Mint(args) => args.run(now),
        }
    }
}
