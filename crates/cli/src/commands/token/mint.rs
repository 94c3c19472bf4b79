//! `edgegate token mint`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use edgegate_token::{AssertionKeys, Issuer, KeySource};
use serde_json::{Map, Value, json};

use crate::failure::{Failure, Outcome};
use crate::files;
use crate::project::wrangler::{self, ConfigArgs};
use crate::token::jwk::{self, base64url};

/// Sign a development token, with each claim where the issuer's settings look for it
#[derive(clap::Args)]
#[command(after_help = "Examples:
  edgegate token mint --role editor --tenant acme
  edgegate token mint --key dev-key.json --subject ann --role viewer --seconds 60")]
pub(crate) struct Args {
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
    /// The subject's address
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
    pub(crate) fn run(self, now: i64) -> Outcome {
        let deployment = self.config.load()?;
        let issuers = deployment.issuers()?;
        let wanted = self.issuer.as_deref();
        let issuer = issuers.iter().find(|issuer| wanted.is_none_or(|name| *issuer.name == *name));
        let issuer = issuer.ok_or_else(|| {
            let known: Vec<_> = issuers.iter().map(|issuer| &*issuer.name).collect();
            format!("--issuer must be one of those in {}: {}", deployment.path.display(), known.join(", "))
        })?;
        let token = sign(issuer, self.key.as_deref(), &self.claims(issuer, now)?)?;
        files::write_output(None, &(token + "\n"))?;
        Ok(ExitCode::SUCCESS)
    }

    fn claims(&self, issuer: &Issuer, now: i64) -> Result<Value, Failure> {
        let mut parts = vec![
            ("subject", json!(self.subject)),
            ("email", json!(self.email)),
            ("tenant", json!(self.tenant)),
            ("groups", json!(self.group)),
            ("roles", json!(self.role)),
            ("permissions", json!(self.permission)),
            ("flags", json!(self.flag)),
            ("scope", json!(self.scope)),
        ];
        parts.retain(|(_, value)| !value.is_null() && *value != json!([]));
        let mut claims = issuer.draft_claims(parts).map_err(|part| {
            format!(
                "this issuer's tokens have no place for {part}: set `claims.{part}` for it, or use --claims"
            )
        })?;
        let extra: Map<String, Value> = serde_json::from_str(self.claims.as_deref().unwrap_or("{}"))
            .map_err(|error| format!("--claims must be a JSON object: {error}"))?;
        if let Some(members) = claims.as_object_mut() {
            members
                .extend([("iat".into(), now.into()), ("exp".into(), (now + i64::from(self.seconds)).into())]);
            members.extend(extra);
        }
        Ok(claims)
    }
}

fn sign(issuer: &Issuer, key: Option<&Path>, claims: &Value) -> Result<String, Failure> {
    let input =
        |header: Value| format!("{}.{}", base64url(header.to_string()), base64url(claims.to_string()));
    match (&issuer.keys, key) {
        (KeySource::Secret(secret), None) => {
            let input = input(json!({ "alg": "HS256", "typ": "JWT" }));
            Ok(format!("{input}.{}", jwk::sign_hs256(wrangler::expose(secret)?, &input)))
        }
        (KeySource::Secret(_), Some(_)) => {
            Err(format!("{} signs with a secret: leave out --key", issuer.name).into())
        }
        (_, None) => Err(format!("{} signs with a private key: give it with --key", issuer.name).into()),
        (_, Some(path)) => {
            let unusable = |problem: &str| format!("{} {problem}", path.display());
            let keys = AssertionKeys::parse(&files::read_text(path, 64 << 10)?, None)
                .map_err(|error| unusable(&error.problem))?;
            let input = input(json!({ "alg": keys.algorithm.name(), "kid": keys.kid, "typ": "JWT" }));
            let signature = jwk::sign(keys.algorithm, keys.private_jwk.expose(), &input);
            Ok(format!("{input}.{}", signature.ok_or_else(|| unusable("is not a valid private key"))?))
        }
    }
}
