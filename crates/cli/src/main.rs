//! The `edgegate` command.

mod clock;
mod commands;
mod failure;
mod files;
mod live;
mod output;
mod policy;
mod project;
mod token;

use std::process::ExitCode;

use clap::Parser;

/// Compiles, checks, tests and publishes policies for the edgegate authorization gateway.
#[derive(Parser)]
#[command(name = "edgegate", version)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

fn main() -> ExitCode {
    Cli::parse().command.run().unwrap_or_else(|failure| {
        eprintln!("{failure}");
        ExitCode::FAILURE
    })
}
