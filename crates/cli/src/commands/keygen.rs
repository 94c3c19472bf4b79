//! `edgegate keygen`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use crate::failure::Outcome;
use crate::files;
use crate::host;
use crate::token::jwk;

/// Make a private key (a JWK) or a random secret
#[derive(clap::Args)]
#[command(after_help = "Examples:
  edgegate keygen | wrangler secret put ASSERTION_KEY --config wrangler.toml
  edgegate keygen --secret | wrangler secret put SESSION_KEY --config wrangler.toml
  edgegate keygen --output dev-key.json --public jwks.json")]
pub(crate) struct Args {
    /// What the key signs with
    #[arg(long, default_value = "ES256", value_parser = ["ES256", "EdDSA", "RS256"])]
    alg: String,
    /// Make a random secret instead, for SESSION_KEY or an HMAC issuer
    #[arg(long, conflicts_with_all = ["alg", "public"])]
    secret: bool,
    /// Write to this new file, which only you can read
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Also write the public key, as a key set, to this new file
    #[arg(long, value_name = "FILE")]
    public: Option<PathBuf>,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let output = self.output.as_deref().filter(|path| *path != Path::new("-"));
        if let Some(taken) =
            output.into_iter().chain(self.public.as_deref()).find(|path| host::fs::exists(path))
        {
            return Err(format!("{} exists, and a key is never overwritten", taken.display()).into());
        }
        let (private, key_set) =
            if self.secret { (jwk::random_secret(), String::new()) } else { jwk::key_pair(&self.alg)? };
        match output {
            Some(path) => files::create_private(path, &(private + "\n"))?,
            None => files::write_output(None, &(private + "\n"))?,
        }
        if let Some(path) = &self.public {
            files::replace(path, &(key_set + "\n"))?;
        }
        Ok(ExitCode::SUCCESS)
    }
}
