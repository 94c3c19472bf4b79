//! `edgegate explain`.

use std::path::{Path, PathBuf};

use edgegate_analysis::explanation::Explanation;
use edgegate_analysis::wording::suggest;
use edgegate_analysis::{Question, ToolQuestion, Who};
use edgegate_policy::{Table, TenantRecord};
use edgegate_token::{Identity, MAX_TOKEN_BYTES};
use serde_json::Value;

use super::token;
use crate::failure::{Failure, Outcome, verdict};
use crate::policy::file::PolicyFile;
use crate::policy::stored::{read_record, read_state};
use crate::project::wrangler::ConfigArgs;
use crate::{files, output};

/// Say how the gate decides one request, and why
#[derive(clap::Args)]
#[command(
    override_usage = "edgegate explain [POLICY] <REQUEST> [OPTIONS]",
    after_help = r#"With no claims and no token, the request is anonymous.

Examples:
  edgegate explain "DELETE /docs/1" --role editor
  edgegate explain other.toml "GET /orgs/acme/docs" --role viewer --tenant acme --flag beta
  edgegate explain "GET /users/ada" --claims '{"sub": "ada", "roles": ["viewer"]}'
  edgegate explain "POST /mcp" --role editor --tool 'shell {"cmd": "ls"}'
  edgegate explain "GET /docs/1" --token - < token.txt

Exit code: 0 explained, 1 an input cannot be used, 3 refused and --fail-on-deny is set."#
)]
pub(crate) struct Args {
    /// The policy or compiled table [default: policy.toml], then a request such as "GET /docs/1?view=full"
    #[arg(required = true, num_args = 1..=2, value_name = "ARGUMENTS")]
    arguments: Vec<String>,
    #[command(flatten)]
    claims: ClaimArgs,
    /// The record of the caller's tenant, as in KV
    #[arg(long, value_name = "FILE", help_heading = "Caller")]
    record: Option<PathBuf>,
    /// A real token, checked as the gate would; - for standard input
    #[arg(long, conflicts_with = "ClaimArgs", help_heading = "Caller")]
    token: Option<String>,
    /// With --token: use this key set instead of fetching the issuer's
    #[arg(long, value_name = "FILE", requires = "token", help_heading = "Caller")]
    keys: Option<PathBuf>,
    #[command(flatten)]
    config: ConfigArgs,
    /// On an MCP route, the call: NAME, 'NAME {"argument": 1}', 'prompt NAME', 'resource URI' or 'method NAME'
    #[arg(long, value_name = "CALL")]
    tool: Option<String>,
    /// The request comes from the site's own pages
    #[arg(long)]
    same_origin: bool,
    /// The token comes in a cookie
    #[arg(long)]
    cookie: bool,
    /// Maintenance windows and revocations, as under `state` in KV
    #[arg(long, value_name = "FILE")]
    state: Option<PathBuf>,
    /// Fail if the request is refused
    #[arg(long)]
    fail_on_deny: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args, Default, PartialEq)]
struct ClaimArgs {
    /// A role in the token; repeat for more
    #[arg(short, long, help_heading = "Caller")]
    role: Vec<String>,
    /// A permission in the token
    #[arg(long, help_heading = "Caller")]
    permission: Vec<String>,
    /// A flag in the token
    #[arg(long, help_heading = "Caller")]
    flag: Vec<String>,
    /// A name in the token's scope
    #[arg(long, value_delimiter = ' ', help_heading = "Caller")]
    scope: Vec<String>,
    /// The token's subject [default: someone]
    #[arg(long, help_heading = "Caller")]
    subject: Option<String>,
    /// The token's tenant
    #[arg(long, help_heading = "Caller")]
    tenant: Option<String>,
    /// An object with any of sub, roles, permissions, tenant, flags and scope, or a file that holds one
    #[arg(long, value_name = "JSON", help_heading = "Caller")]
    claims: Option<String>,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let (policy, question) = self.subject()?;
        let table = &policy.table;
        let (state, now) =
            (self.state.as_deref().map(read_state).transpose()?.unwrap_or_default(), crate::clock::now());
        let record = self.record.as_deref().map(read_record).transpose()?;
        let (mut who, mut notes, mut code) = (None, Vec::new(), None);
        match self
            .token
            .as_deref()
            .map(|it| token::identify(it, &self.config, self.keys.as_deref(), now))
            .transpose()?
        {
            None => who = self.claims.who(table, record)?,
            Some(Ok(it)) if state.revokes(&it.issuer, &it.subject, it.jti.as_deref(), it.issued_at) => {
                notes.push("the token is revoked".into());
                code = Some("revoked_token");
            }
            Some(Ok(identity)) => who = Some(from_identity(&identity, record)),
            Some(Err(error)) => {
                notes.push(format!("the token is refused: {error}; `edgegate token inspect` says more"));
                code = Some(if error.is_expired() { "expired_token" } else { "invalid_token" });
            }
        }
        if let Some(who) = &who {
            let unknown = who.roles.iter().filter(|role| !who.known_roles(table).any(|known| known == *role));
            notes.extend(unknown.map(|role| format!("the role `{role}` is unknown, so it grants nothing")));
        }
        let mut explanation = Explanation::new(&policy, &question, who.as_ref(), state.maintenance(now));
        if let Some(tool) = self.tool.as_deref().map(ToolQuestion::parse).transpose()? {
            explanation.add_tool(&policy, (&question, &tool), who.as_ref(), state.maintenance(now));
        }
        explanation.notes.extend(notes);
        if explanation.answer.status == 401 {
            explanation.answer.code = code.or(explanation.answer.code);
        }
        output::print(self.json, &explanation, || explanation.text(&policy))?;
        Ok(verdict(explanation.answer.allowed || !self.fail_on_deny))
    }

    /// The policy and the request, in either order. The request may also be two words.
    fn subject(&self) -> Result<(PolicyFile, Question), Failure> {
        let is_file = |name: &str| name == "-" || name.ends_with(".toml") || Path::new(name).is_file();
        let (file, request) = match &self.arguments[..] {
            [file, request] | [request, file] if is_file(file) && !request.ends_with(".toml") => {
                (file.as_str(), request.clone())
            }
            [file, request] if Question::parse(&format!("{file} /")).is_err() => {
                (file.as_str(), request.clone())
            }
            words => ("policy.toml", words.join(" ")),
        };
        let Ok([question]) = <[Question; 1]>::try_from(Question::parse(&request)?) else {
            return Err("name one method at a time".to_owned().into());
        };
        let policy = PolicyFile::load(Path::new(file))?;
        if policy.table.target(&question.address).is_ok_and(|target| target.is_own()) {
            return Err("the gate answers this path itself; [admin] says who may use its admin endpoints"
                .to_owned()
                .into());
        }
        Ok((policy, Question { same_origin: self.same_origin, cookie: self.cookie, ..question }))
    }
}

impl ClaimArgs {
    /// Names typed as options must exist. Those in claims need not, as in a real token.
    fn who(&self, table: &Table, record: Option<TenantRecord>) -> Result<Option<Who>, Failure> {
        if *self == Self::default() && record.is_none() {
            return Ok(None);
        }
        let mut who =
            Who { record, ..self.claims.as_deref().map(from_claims).transpose()?.unwrap_or_default() };
        who.subject = self.subject.clone().unwrap_or(who.subject);
        who.tenant = self.tenant.clone().or(who.tenant);
        if who.subject.is_empty() {
            return Err("the subject is empty, and the gate refuses such a token".to_owned().into());
        }
        if who.record.is_some() && who.tenant.is_none() {
            return Err("a record counts only for a caller with a tenant; add --tenant".to_owned().into());
        }
        who.check_roles(table, &self.role)?;
        let catalogue = table.catalogue();
        if let Some(name) = self.permission.iter().find(|name| catalogue.id(name).is_none()) {
            let suggestion = suggest(name, catalogue.names().iter().map(String::as_str));
            return Err(format!("unknown permission `{name}`{suggestion}").into());
        }
        who.roles.extend_from_slice(&self.role);
        who.permissions.extend_from_slice(&self.permission);
        who.flags.extend_from_slice(&self.flag);
        who.scope.extend_from_slice(&self.scope);
        Ok(Some(who))
    }
}

fn from_claims(argument: &str) -> Result<Who, Failure> {
    const KEYS: [&str; 6] = ["sub", "tenant", "roles", "permissions", "flags", "scope"];
    let is_json = argument.trim_start().starts_with('{');
    let text =
        if is_json { argument.to_owned() } else { files::read_text(Path::new(argument), MAX_TOKEN_BYTES)? };
    let claims: Value =
        serde_json::from_str(&text).map_err(|error| format!("the claims are not valid JSON: {error}"))?;
    if KEYS.iter().all(|key| claims.get(key).is_none()) {
        return Err(format!("the claims have none of {}", KEYS.join(", ")).into());
    }
    let names = |key: &str| -> Result<Vec<String>, Failure> {
        let values = claims.get(key).filter(|value| !value.is_null()).into_iter();
        let values =
            values.flat_map(|value| value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice));
        let name =
            |value: &Value| value.as_str().map(str::to_owned).or_else(|| Some(value.as_i64()?.to_string()));
        values
            .map(|value| name(value).ok_or_else(|| format!("the claim `{key}` must hold text").into()))
            .collect()
    };
    let nobody = Who::default();
    Ok(Who {
        subject: names("sub")?.pop().unwrap_or(nobody.subject),
        tenant: names("tenant")?.pop(),
        roles: names("roles")?,
        permissions: names("permissions")?,
        flags: names("flags")?,
        scope: names("scope")?.iter().flat_map(|words| words.split_whitespace()).map(str::to_owned).collect(),
        ..nobody
    })
}

fn from_identity(identity: &Identity, record: Option<TenantRecord>) -> Who {
    Who {
        subject: identity.subject.clone(),
        self_counts: identity.self_counts,
        tenant: identity.tenant.clone(),
        roles: identity.roles.clone(),
        permissions: identity.permissions.clone(),
        flags: identity.flags.clone(),
        scope: identity.scope.clone(),
        record,
    }
}
