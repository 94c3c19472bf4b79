//! The `edgegate` command.

#[macro_use]
mod host;

mod clock;
mod commands;
mod deployment;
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
    host::run(|| match host::arguments::parse::<Cli>().map(|cli| cli.command.run()) {
        Ok(Ok(code)) | Err(code) => code,
        Ok(Err(failure)) => {
            eprintln!("{failure}");
            ExitCode::FAILURE
        }
    })
}
