//! What is left for the user to do, once the files are written.

use super::manifest::SCRIPTS;
use super::policies::{POLICY, Template};
use super::worker::{CLIENT_SECRET, CONFIGURATION, IGNORED, LOCAL_SECRETS};
use super::{Answers, Folder};
use crate::project::{lookup, package};

/// Providers take `localhost`, or the address, or both.
const LOCAL_SITES: [&str; 2] = ["http://localhost:8787", "http://127.0.0.1:8787"];

pub(super) fn paragraphs(folder: &Folder, answers: &Answers) -> Vec<String> {
    let each = [
        about_settings(folder, answers),
        about_other_workers(folder),
        about_members(folder, answers),
        (folder.is_new() && answers.sign_in).then(|| about_sign_in(folder, answers)),
        (folder.is_new() && answers.sign_in).then(about_console),
        about_ignored_files(folder),
        Some(next_steps(folder, answers)),
    ];
    each.into_iter().flatten().collect()
}

fn about_settings(folder: &Folder, answers: &Answers) -> Option<String> {
    if folder.is_new() {
        let missing = answers.missing().join(", ");
        return (!missing.is_empty()).then(|| {
            format!("Once deployed, the gate answers 503 until you set these in {CONFIGURATION}: {missing}.")
        });
    }
    Some(match folder.read(CONFIGURATION).contains("edgegate compile") {
        true => format!("The settings in {CONFIGURATION} are as they were."),
        false => format!(
            "warning: {CONFIGURATION} is another Worker's, and `wrangler deploy` here ships that one, with no gate.\n\
             Give the gate a folder of its own: edgegate init gate --service THAT_WORKER"
        ),
    })
}

fn about_other_workers(folder: &Folder) -> Option<String> {
    let other = lookup::preferred_to(&folder.dir.join(CONFIGURATION))?;
    Some(format!(
        "warning: left to itself, wrangler reads {} here, which is another Worker's.\n\
         Give every wrangler command `--config {CONFIGURATION}`, as the gate's `deploy` script does.",
        other.display()
    ))
}

fn about_members(folder: &Folder, answers: &Answers) -> Option<String> {
    if !folder.is_new() || answers.template() != Template::WholeApp {
        return None;
    }
    if !answers.has_members() {
        return Some(format!(
            "Nobody gets in until {POLICY} lists them under [members], or their token has the role `member`."
        ));
    }
    answers.provider().is_silent_on_email().then(|| {
        format!(
            "This provider's tokens do not say that an address is verified, so [members] matches nobody yet.\n\
             If its users cannot choose their own address, add `trust_email = true` to the issuer in {CONFIGURATION}."
        )
    })
}

fn about_sign_in(folder: &Folder, answers: &Answers) -> String {
    let public = format!("https://{}", answers.route.as_deref().unwrap_or("YOUR_HOST"));
    let addresses = |endpoint: &str| {
        let sites = [public.as_str()].into_iter().chain(LOCAL_SITES);
        sites.map(|site| format!("\n  {site}/.edgegate/{endpoint}")).collect::<String>()
    };
    let client = answers.client_id().map_or("a web application".into(), |id| format!("the client `{id}`"));
    let session_key = match folder.read(LOCAL_SECRETS).contains("SESSION_KEY") {
        true => "",
        false => ", and what `npx edgegate keygen --secret` prints as SESSION_KEY",
    };
    format!(
        "At the provider, give {client} these redirect URIs:{}\nand these for after signing out:{}\n\
         For local use, put its secret in {LOCAL_SECRETS} as {CLIENT_SECRET}{session_key}.\n\
         Before the first deploy:\n  \
         npx wrangler secret put {CLIENT_SECRET} --config {CONFIGURATION}\n  \
         npx edgegate keygen --secret | npx wrangler secret put SESSION_KEY --config {CONFIGURATION}",
        addresses("callback"),
        addresses("logout"),
    )
}

fn about_console() -> String {
    format!(
        "Operators have a console at /.edgegate/console. Set ADMIN_HOST in {CONFIGURATION} to give it a host\n\
         of its own, where no script on the app's pages can act as an operator."
    )
}

fn about_ignored_files(folder: &Folder) -> Option<String> {
    let ignored = folder.read(".gitignore");
    let is_listed = |name: &&str| ignored.lines().any(|line| line.trim().trim_matches('/') == *name);
    let unlisted: Vec<&str> = IGNORED.into_iter().filter(|name| !is_listed(name)).collect();
    (!unlisted.is_empty()).then(|| format!("Add to .gitignore: {}", unlisted.join(" ")))
}

fn next_steps(folder: &Folder, answers: &Answers) -> String {
    let mut steps = vec![match folder.dir.to_str() {
        Some(".") => "Next:".to_owned(),
        _ => format!("Next, in {}:", folder.dir.display()),
    }];
    if package::installed_package(&folder.absolute).is_none() {
        steps.push(format!("  {}   # edgegate's package, which has the Worker", package::HOW_TO_INSTALL));
    }
    let is_own_host = answers.route.is_some() && answers.origin.is_none() && !answers.has_binding();
    steps.extend(SCRIPTS.map(|(name, command)| {
        let flags = if name == "dev" && is_own_host {
            " --origin http://localhost:3000   # where your app runs"
        } else {
            ""
        };
        match folder.manifest.taken.contains(&name) {
            true => format!("  npx {}{flags}", command.replace("&& ", "&& npx ")),
            false if flags.is_empty() => format!("  npm run {name}"),
            false => format!("  npm run {name} --{flags}"),
        }
    }));
    steps.join("\n")
}
