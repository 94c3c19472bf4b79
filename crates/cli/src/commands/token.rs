//! `edgegate token`.

use std::path::PathBuf;
use std::process::ExitCode;

use serde_json::json;

use crate::clock::now;
use crate::deployment::ConfigArgs;
use crate::failure::{Outcome, verdict};
use crate::files;
use crate::token::{Draft, Inspection};

/// Inspect a token, or mint one for development
#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    Inspect(InspectArgs),
    Mint(Box<MintArgs>),
}

/// Say which check a token fails and how to mend it, or what identity and permissions it gives
#[derive(clap::Args)]
#[command(after_help = "Exits with 3 if the token is refused. Revocations and tenants' records are not read.

Examples:
  edgegate token inspect < token.txt
  edgegate token inspect --policy policy.toml --keys jwks.json \"$TOKEN\"")]
struct InspectArgs {
    /// The token, with or without \"Bearer\"; by default from standard input, which stays out of the shell's history
    #[arg(default_value = "-", hide_default_value = true)]
    token: String,
    #[command(flatten)]
    config: ConfigArgs,
    /// The policy that gives roles their permissions [default: policy.toml beside the configuration]
    #[arg(long, value_name = "FILE")]
    policy: Option<PathBuf>,
    /// Use this key set instead of fetching the issuer's
    #[arg(long, value_name = "FILE")]
    keys: Option<PathBuf>,
}

/// Sign a development token, with each claim where the issuer's settings look for it
#[derive(clap::Args)]
#[command(after_help = "Examples:
  edgegate token mint --role editor --tenant acme
  edgegate token mint --key dev-key.json --subject ann --role viewer --seconds 60")]
struct MintArgs {
    #[command(flatten)]
    config: ConfigArgs,
    /// Which of the configured issuers signs [default: the first]
    #[arg(long)]
    issuer: Option<String>,
    /// A private key from `edgegate keygen`; an issuer with a `secret` needs none
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,
    /// Who the token is for
    #[arg(long, default_value = "dev")]
    subject: String,
    /// The subject's address, which the token marks verified
    #[arg(long)]
    email: Option<String>,
    /// The subject's tenant
    #[arg(long)]
    tenant: Option<String>,
    /// A role; may be repeated
    #[arg(long, value_delimiter = ',')]
    role: Vec<String>,
    /// A group; may be repeated
    #[arg(long)]
    group: Vec<String>,
    /// A permission; may be repeated
    #[arg(long, value_delimiter = ',')]
    permission: Vec<String>,
    /// A flag; may be repeated
    #[arg(long, value_delimiter = ',')]
    flag: Vec<String>,
    /// Words joined by spaces
    #[arg(long)]
    scope: Option<String>,
    /// A JSON object of further claims, which win over the others
    #[arg(long, value_name = "JSON")]
    claims: Option<String>,
    /// How long the token is valid; negative for one that has expired
    #[arg(long, default_value_t = 3600, allow_negative_numbers = true)]
    seconds: i32,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        match self.action {
            Action::Inspect(args) => args.run(),
            Action::Mint(args) => args.run(),
        }
    }
}

impl InspectArgs {
    fn run(self) -> Outcome {
        let deployment = self.config.load()?;
        let inspection = Inspection { deployment: &deployment, policy: self.policy, keys: self.keys };
        let (report, accepted) = inspection.run(&self.token, now())?;
        files::write_output(None, &report)?;
        accepted.map(verdict)
    }
}

impl MintArgs {
    fn run(self) -> Outcome {
        let parts = vec![
            ("subject", json!(self.subject)),
            ("email", json!(self.email)),
            ("tenant", json!(self.tenant)),
            ("groups", json!(self.group)),
            ("roles", json!(self.role)),
            ("permissions", json!(self.permission)),
            ("flags", json!(self.flag)),
            ("scope", json!(self.scope)),
        ];
        let draft = Draft { issuer: self.issuer, parts, more_claims: self.claims, seconds: self.seconds };
        let token = draft.mint(&self.config.load()?, self.key.as_deref(), now())?;
        files::write_output(None, &(token + "\n"))?;
        Ok(ExitCode::SUCCESS)
    }
}
