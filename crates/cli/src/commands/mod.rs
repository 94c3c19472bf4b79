//! One module for each command.

mod audit;
mod check;
mod compile;
mod completions;
mod dev;
mod diff;
mod doctor;
mod explain;
mod history;
mod init;
mod key;
mod keygen;
mod login;
mod maintenance;
mod matrix;
mod migrate;
mod openapi;
mod preflight;
mod publish;
mod revoke;
mod rollback;
mod schema;
mod shadow;
mod status;
mod tenant;
mod test;
mod token;

use crate::failure::Outcome;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    Init(init::Args),
    Dev(dev::Args),
    Check(check::Args),
    Compile(compile::Args),
    Test(test::Args),
    Explain(Box<explain::Args>),
    Matrix(matrix::Args),
    Diff(diff::Args),
    Token(token::Args),
    Keygen(keygen::Args),
    Openapi(openapi::Args),
    Migrate(migrate::Args),
    Login(login::Login),
    Logout(login::Logout),
    Whoami(login::Whoami),
    Status(status::Args),
    Publish(publish::Args),
    Shadow(shadow::Args),
    History(history::Args),
    Rollback(rollback::Args),
    Maintenance(maintenance::Args),
    Revoke(revoke::Args),
    Key(key::Args),
    Tenant(tenant::Args),
    Audit(audit::Args),
    Preflight(preflight::Args),
    Doctor(doctor::Args),
    Schema(schema::Args),
    Completions(completions::Args),
}

impl Command {
    pub(crate) fn run(self) -> Outcome {
        match self {
            Self::Init(args) => args.run(),
            Self::Dev(args) => args.run(),
            Self::Check(args) => args.run(),
            Self::Compile(args) => args.run(),
            Self::Test(args) => args.run(),
            Self::Explain(args) => args.run(),
            Self::Matrix(args) => args.run(),
            Self::Diff(args) => args.run(),
            Self::Token(args) => args.run(),
            Self::Keygen(args) => args.run(),
            Self::Openapi(args) => args.run(),
            Self::Migrate(args) => args.run(),
            Self::Login(args) => args.run(),
            Self::Logout(args) => args.run(),
            Self::Whoami(args) => args.run(),
            Self::Status(args) => args.run(),
            Self::Publish(args) => args.run(),
            Self::Shadow(args) => args.run(),
            Self::History(args) => args.run(),
            Self::Rollback(args) => args.run(),
            Self::Maintenance(args) => args.run(),
            Self::Revoke(args) => args.run(),
            Self::Key(args) => args.run(),
            Self::Tenant(args) => args.run(),
            Self::Audit(args) => args.run(),
            Self::Preflight(args) => args.run(),
            Self::Doctor(args) => args.run(),
            Self::Schema(args) => args.run(),
            Self::Completions(args) => args.run(),
        }
    }
}
