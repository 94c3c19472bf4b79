//! `edgegate keygen`.

use std::fs::OpenOptions;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use edgegate_token::{Algorithm, AssertionKeys};
use rand_core::{OsRng, RngCore};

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
            if self.secret { (random_secret(), String::new()) } else { key_pair(&self.alg)? };
        match output {
            Some(path) => create(path, &private, 0o600)?,
            None => files::write_output(None, &(private + "\n"))?,
        }
        if let Some(path) = &self.public {
            create(path, &key_set, 0o644)?;
        }
        Ok(ExitCode::SUCCESS)
    }
}

/// 64 characters: long enough for HS512.
fn random_secret() -> String {
    let mut bytes = [0; 48];
    OsRng.fill_bytes(&mut bytes);
    jwk::base64url(bytes)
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

#[cfg_attr(not(unix), allow(unused_variables))]
fn create(path: &Path, text: &str, mode: u32) -> Result<(), Failure> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, mode);
    let written =
        options.write(true).create_new(true).open(path).and_then(|mut file| writeln!(file, "{text}"));
    written.map_err(|error| format!("cannot write {}: {error}", path.display()).into())
}
