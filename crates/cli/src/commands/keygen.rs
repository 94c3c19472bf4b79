//! `edgegate keygen`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use edgegate_token::{Algorithm, AssertionKeys};

use crate::failure::{Failure, Outcome};
use crate::files;
use crate::token::jwk;

/// Make a private key (a JWK) or a random secret
#[derive(clap::Args)]
#[command(after_help = "Examples:
  edgegate keygen | wrangler secret put ASSERTION_KEY
  edgegate keygen --secret | wrangler secret put SESSION_KEY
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
        if let Some(taken) = output.into_iter().chain(self.public.as_deref()).find(|path| path.exists()) {
            return Err(format!("{} exists, and a key is never overwritten", taken.display()).into());
        }
        let (private, key_set) =
            if self.secret { (jwk::random_secret(), String::new()) } else { key_pair(&self.alg)? };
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

/// The private JWK, and the key set that publishes it.
fn key_pair(name: &str) -> Result<(String, String), Failure> {
    let made = || {
        let mut key = Algorithm::from_name(name).and_then(jwk::generate)?;
        let published = AssertionKeys::parse(&key.to_string(), None).ok()?;
        key.as_object_mut()?.extend([("alg".into(), name.into()), ("kid".into(), published.kid.into())]);
        Some((key.to_string(), published.key_set))
    };
    made().ok_or_else(|| format!("cannot make a key for {name}").into())
}
