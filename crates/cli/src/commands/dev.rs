//! `edgegate dev`. It works out what to run, and hands over to npm/dev/main.ts, which runs it.

use std::net::IpAddr;
use std::path::PathBuf;
use std::process::Command;

use edgegate_token::{Issuers, KeySource};
use serde::Serialize;
use serde_json::{Value, json};

use crate::failure::{Failure, Outcome, printable};
use crate::policy::file::SourceFile;
use crate::project::init::{answers, worker};
use crate::project::package;
use crate::project::wrangler::{ConfigArgs, Deployment};

/// Reserved for examples by RFC 2606, with all names under them.
const PLACEHOLDER_DOMAINS: [&str; 5] = ["example", "example.com", "example.net", "example.org", "invalid"];

/// Run this folder's gate locally with development tokens, reloading when the policy is saved
#[derive(clap::Args)]
#[command(
    after_help = "Allowed requests go to ORIGIN if that is on this machine and listening, and otherwise to an echo.

Examples:
  edgegate dev
  edgegate dev --origin http://localhost:3000 --port 8080"
)]
pub(crate) struct Args {
    #[command(flatten)]
    config: ConfigArgs,
    /// The policy that [build] compiles, from the configuration's folder
    #[arg(long, value_name = "FILE", default_value = "policy.toml")]
    policy: PathBuf,
    /// The gate's port [default: 8787, or a free one]
    #[arg(long, env = "PORT")]
    port: Option<u16>,
    /// Send allowed requests here
    #[arg(long, value_name = "URL", value_parser = answers::origin)]
    origin: Option<String>,
    /// Send them to the configured origin, even a remote one or another Worker
    #[arg(long, conflicts_with = "origin")]
    no_echo: bool,
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
enum Origin {
    Echo { why: String },
    Url { url: String },
    UrlIfListening { url: String },
    Service { name: String },
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let deployment = self.config.load().map_err(|failure| {
            format!("{}\n`edgegate init` starts a gate in this folder.", failure.into_message())
        })?;
        SourceFile::read(&deployment.beside(&self.policy))?.compile()?;
        let config = std::path::absolute(&deployment.path).map_err(|error| error.to_string())?;
        let folder = config.with_file_name("");
        let package = package::installed_package(&folder).ok_or_else(|| {
            format!("the Worker is in edgegate's npm package: run `{}`", package::HOW_TO_INSTALL)
        })?;
        let environment = self.config.env.iter().map(|name| format!("--env={name}"));
        let plan = json!({
            "command": std::env::current_exe().map_err(|error| error.to_string())?.to_string_lossy(),
            "policy": self.policy.to_string_lossy(),
            "port": self.port,
            "wrangler_flags": environment.chain([format!("--config={}", config.display())]).collect::<Vec<_>>(),
            "origin": self.origin(&deployment)?,
            "issuers": usable_issuers(&deployment),
        });
        hand_over(
            Command::new("node").arg(package.join("lib/dev.js")).arg(plan.to_string()).current_dir(folder),
        )
    }

    /// Anyone on this machine can get a development token, so a remote origin is used only when asked for.
    fn origin(&self, deployment: &Deployment) -> Result<Origin, Failure> {
        let url = self.origin.clone().or_else(|| deployment.local_var("ORIGIN"));
        let service = deployment.binding("/services", "ORIGIN").and_then(|it| it.get("service")?.as_str());
        let service = service.filter(|_| self.origin.is_none()).map(printable);
        let url = url.filter(|url| answers::origin(url).is_ok() && !is_placeholder(url));
        let insists = self.no_echo || self.origin.is_some();
        let echo = |what: String| Origin::Echo { why: format!("ORIGIN is {what} (--no-echo uses it)") };
        Ok(match (service, url) {
            (Some(name), _) if insists => Origin::Service { name },
            (Some(name), _) => echo(format!("the Worker {name}")),
            (None, Some(url)) if insists => Origin::Url { url },
            (None, Some(url)) if is_loopback(&url) => Origin::UrlIfListening { url },
            (None, Some(url)) => echo(format!("{url}, on another machine")),
            (None, None) if insists => {
                return Err("the origin is unset, invalid or a placeholder".to_owned().into());
            }
            (None, None) => {
                Origin::Echo { why: "ORIGIN names no real origin yet (--origin URL does)".into() }
            }
        })
    }
}

/// Real tokens work locally too. An issuer that cannot would close the gate to development tokens as well.
fn usable_issuers(deployment: &Deployment) -> Vec<Value> {
    let local = deployment.local_var("ISSUERS").and_then(|text| serde_json::from_str(&text).ok());
    let entries = local.as_ref().or(deployment.var("ISSUERS")).and_then(Value::as_array);
    let mut usable = Vec::new();
    for (index, mut entry) in entries.into_iter().flatten().cloned().enumerate() {
        match check_issuer(&entry, deployment) {
            Err(why) => eprintln!("note: ISSUERS[{index}] is not trusted in this run: {}", printable(&why)),
            Ok(()) => {
                // `self` counts for the first by default, and this may not have been the first.
                if let Some(keys) = entry.as_object_mut() {
                    keys.entry("self").or_insert((index == 0).into());
                }
                usable.push(entry);
            }
        }
    }
    usable
}

fn check_issuer(entry: &Value, deployment: &Deployment) -> Result<(), String> {
    if entry.get("issuer").is_some_and(|issuer| issuer == worker::PLACEHOLDER) {
        return Err("it is still a placeholder".into());
    }
    let issuers = Issuers::parse(&json!([entry]), |name| deployment.local_var(name))
        .map_err(|error| error.to_string().replacen("ISSUERS[0].", "", 1))?;
    for issuer in issuers.iter() {
        if matches!(&issuer.keys, KeySource::Jwks(url) | KeySource::Discovery(url) if is_placeholder(url)) {
            return Err("its host is a placeholder".into());
        }
        if issuer.sign_in.is_some() && deployment.local_var("SESSION_KEY").is_none() {
            return Err("`sign_in` needs SESSION_KEY in .dev.vars".into());
        }
    }
    Ok(())
}

fn host(url: &str) -> String {
    let uri = url.parse::<ureq::http::Uri>().unwrap_or_default();
    uri.host().unwrap_or_default().trim_matches(['[', ']', '.']).to_ascii_lowercase()
}

fn is_placeholder(url: &str) -> bool {
    let host = format!(".{}", host(url));
    PLACEHOLDER_DOMAINS.iter().any(|domain| host.ends_with(&format!(".{domain}")))
}

fn is_loopback(url: &str) -> bool {
    let host = host(url);
    host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.is_loopback())
}

/// Node takes this process's place where it can, so that signals reach it.
fn hand_over(node: &mut Command) -> Outcome {
    #[cfg(unix)]
    let ran: std::io::Result<std::process::ExitStatus> = Err(std::os::unix::process::CommandExt::exec(node));
    #[cfg(not(unix))]
    let ran = node.status();
    let status =
        ran.map_err(|error| format!("cannot run node: {error}; install it from https://nodejs.org"))?;
    Ok(u8::from(!status.success()).into())
}
