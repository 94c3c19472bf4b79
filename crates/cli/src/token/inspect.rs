//! Puts a token through the gate's own checks, and says what they make of it.

use std::path::{Path, PathBuf};
use std::pin::pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};

use base64ct::{Base64UrlUnpadded, Encoding};
use edgegate_policy::{Claims, Profile};
use edgegate_token::{
    Identity, Issuers, KeySet, KeySource, MAX_KEY_SET_BYTES, TokenError, Untrusted, Unverified,
};
use serde_json::Value;

use crate::deployment::{self, ConfigArgs, Deployment};
use crate::failure::{Failure, printable};
use crate::files;
use crate::host;
use crate::policy::file::SourceFile;
use crate::token::jwk;
use crate::token::{advice, key_set};

pub(crate) struct Inspection<'a> {
    pub(crate) deployment: &'a Deployment,
    /// With none, policy.toml beside the configuration.
    pub(crate) policy: Option<PathBuf>,
    /// A saved key set, in the place of the issuer's.
    pub(crate) keys: Option<PathBuf>,
}

#[derive(Default)]
struct Report(String);

impl Report {
    fn line(&mut self, label: &str, text: impl AsRef<str>) {
        // A claim must not be able to add a line of its own.
        self.0 += &format!("{label:<12} {}\n", printable(text.as_ref()).replace('\n', "?"));
    }

    fn list(&mut self, label: &str, names: &[impl AsRef<str>]) {
        let names: Vec<_> = names.iter().map(AsRef::as_ref).collect();
        self.line(label, if names.is_empty() { "(none)".into() } else { names.join(", ") });
    }
}

impl Inspection<'_> {
    /// The report as far as it got, and whether the token is accepted. `argument` is the token, or `-`.
    pub(crate) fn run(&self, argument: &str, now: i64) -> Result<(String, Result<bool, Failure>), Failure> {
        let issuers = self.deployment.issuers()?;
        let token = read_token(argument)?;

        let mut report = Report::default();
        for (label, part) in ["Header", "Claims"].into_iter().zip(token.split('.')) {
            let json = Base64UrlUnpadded::decode_vec(part).ok();
            if let Some(value) = json.and_then(|json| serde_json::from_slice::<Value>(&json).ok()) {
                report.line(label, value.to_string());
            }
        }
        let accepted = self.examine(&token, &issuers, now, &mut report);
        Ok((report.0, accepted))
    }

    /// Whether the token is accepted.
    fn examine(
        &self,
        token: &str,
        issuers: &Issuers,
        now: i64,
        report: &mut Report,
    ) -> Result<bool, Failure> {
        let parse = || Untrusted::parse(token, issuers);
        let refuse = |report: &mut Report, error: &TokenError| {
            report.line("Refused", error.to_string());
            report
                .line("To mend", advice::for_error(error, issuers, parse().ok().map(|token| token.issuer())));
            false
        };
        let mut checked = parse().and_then(|token| token.check_claims(now));
        let mut in_time = true;
        // A pasted token has often expired by now, which is seldom what its owner wants to know.
        if let Err(error @ TokenError::Expired { seconds }) = &checked {
            in_time = refuse(report, error);
            report.0 += "\nBefore it expired:\n";
            let then = now.saturating_sub(*seconds).saturating_sub(1);
            checked = parse().and_then(|token| token.check_claims(then));
        }
        let verified = match checked {
            Ok(unverified) => Self::verify(self.keys.as_deref(), &unverified, report)?,
            Err(error) => Err(error),
        };
        let identity = match verified {
            Ok(identity) => identity,
            Err(error) => return Ok(refuse(report, &error)),
        };
        if in_time {
            report.line("Accepted", format!("for another {} s", identity.valid_until().saturating_sub(now)));
        }
        describe(&identity, report);
        self.describe_permissions(&identity, now, report)?;
        Ok(in_time)
    }

    fn verify(
        keys: Option<&Path>,
        token: &Unverified<'_>,
        report: &mut Report,
    ) -> Result<Result<Rc<Identity>, TokenError>, Failure> {
        let keys = match (&token.issuer().keys, keys) {
            (KeySource::Secret(secret), _) => return deployment::expose(secret).map(|_| token.verify_hmac()),
            (_, Some(path)) => KeySet::parse(files::read_text(path, MAX_KEY_SET_BYTES)?.as_bytes())
                .map_err(|error| format!("{}: {error}", path.display()))?,
            (_, None) => key_set::fetch(token.issuer()).map_err(|cause| {
                format!(
                    "the claims pass, but the issuer's keys cannot be had, for which the gate answers 503: {cause}\n\
                     Check `issuer` and `jwks_url`, or give a saved key set with --keys."
                )
            })?,
        };
        let check = pin!(token.verify(&keys, async |check| jwk::is_valid(check)));
        // Nothing in it waits, so one poll is all that it takes.
        let Poll::Ready(verified) = check.poll(&mut Context::from_waker(Waker::noop())) else {
            return Err("the signature check did not finish".to_owned().into());
        };
        if let Err(TokenError::UnknownKey { .. }) = verified {
            let ids: Vec<_> = keys.keys().iter().take(20).map(|key| key.kid().unwrap_or("(no id)")).collect();
            report.list("Usable keys", &ids);
            keys.skipped().iter().for_each(|skipped| report.line("Note", skipped.to_string()));
        }
        Ok(verified.map(|verified| verified.identity))
    }

    fn describe_permissions(
        &self,
        identity: &Identity,
        now: i64,
        report: &mut Report,
    ) -> Result<(), Failure> {
        let Some(path) = self
            .policy
            .clone()
            .or(Some(self.deployment.beside("policy.toml")).filter(|path| host::fs::is_file(path)))
        else {
            report.list("Permissions", &identity.permissions);
            report.line("Note", "these are the token's own; add --policy FILE to see what its roles give");
            return Ok(());
        };
        let table = SourceFile::read(&path)?.compile()?.table;
        let Identity { subject, roles, permissions, flags, scope, self_counts, .. } = identity;
        let tenant = identity.tenant.as_deref();
        let claims = Claims { subject, self_counts: *self_counts, tenant, roles, permissions, flags, scope };
        let catalogue = table.catalogue();
        let mut profile = Profile::default();
        (profile.email, profile.domain_counts) = (identity.member_email.as_deref(), identity.domain_counts);
        profile.now = now;
        let caller = table.caller_with(&claims, &profile, None);
        if table.members().iter().next().is_some() {
            report.list("As a member", caller.member_roles());
            if let Some(note) = membership_note(identity) {
                report.line("Note", note);
            }
        }
        let held: Vec<_> = caller.held().iter().map(|id| catalogue.name(id)).collect();
        report.list("Permissions", &held);
        let policy = path.display();
        for role in roles.iter().filter(|role| !table.role_names().any(|known| known == *role)) {
            report.line(
                "Note",
                format!("{policy} has no role `{role}`; map it with `groups`, unless it is a tenant's own"),
            );
        }
        for name in permissions.iter().filter(|name| catalogue.id(name).is_none()) {
            report.line("Note", format!("{policy} has no permission `{name}`, so it grants nothing"));
        }
        Ok(())
    }
}

/// The identity that the gate would take from a token, or why it would take none.
pub(crate) fn identify(
    argument: &str,
    config: &ConfigArgs,
    keys: Option<&Path>,
    now: i64,
) -> Result<Result<Rc<Identity>, TokenError>, Failure> {
    let (issuers, token) = (config.load()?.issuers()?, read_token(argument)?);
    match Untrusted::parse(&token, &issuers).and_then(|token| token.check_claims(now)) {
        Ok(unverified) => Inspection::verify(keys, &unverified, &mut Report::default()),
        Err(error) => Ok(Err(error)),
    }
}

fn membership_note(identity: &Identity) -> Option<&'static str> {
    match &identity.member_email {
        Some(_) if identity.domain_counts => None,
        Some(_) => Some("entries for a whole domain do not count: the claim `hd` does not name it"),
        None if identity.email.is_some() => Some(
            "the address does not count for [members]: the issuer needs `members = true`, and the token must \
            mark the address verified unless the issuer has `trust_email = true`",
        ),
        None => Some("the token has no verified address, so [members] gives it nothing"),
    }
}

fn read_token(argument: &str) -> Result<String, Failure> {
    Ok(bare_token(&if argument == "-" {
        files::read_text(Path::new("-"), 1 << 20)?
    } else {
        argument.to_owned()
    }))
}

fn describe(identity: &Identity, report: &mut Report) {
    report.line("Issuer", &*identity.issuer);
    report.line("Subject", &identity.subject);
    report.list("Tenant", identity.tenant.as_slice());
    report.list("Email", identity.email.as_slice());
    report.list("Roles", &identity.roles);
    report.list("Flags", &identity.flags);
    report.list("Scope", &identity.scope);
    for (label, value) in [("Token id", &identity.jti), ("Session", &identity.sid), ("ACR", &identity.acr)] {
        value.iter().for_each(|value| report.line(label, value));
    }
    if identity.issued_at.is_none() {
        report.line(
            "Note",
            "`iat` is missing or in the future, so the token counts as older than any revocation",
        );
    }
    for (limit, value) in &identity.withheld {
        report.line("Withheld", format!("`{value}` is not in the issuer's `limits.{limit}`"));
    }
    if identity.roles.is_empty() && identity.permissions.is_empty() && identity.withheld.is_empty() {
        report.line(
            "Note",
            "no role was found: set the issuer's `preset`, or point `claims.roles` at the claim",
        );
    }
    if !identity.self_counts {
        report.line("Note", "this issuer's subjects do not satisfy `self` rules");
    }
}

/// The token out of what people paste: a whole header, quotes, or lines that a mail program broke.
fn bare_token(pasted: &str) -> String {
    let words = pasted.split(|c: char| c.is_whitespace() || matches!(c, '"' | '\'' | '\u{feff}'));
    let is_preamble =
        |word: &&str| ["", "authorization:", "bearer"].iter().any(|w| word.eq_ignore_ascii_case(w));
    words.skip_while(is_preamble).collect()
}
