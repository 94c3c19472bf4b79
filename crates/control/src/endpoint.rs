//! The admin endpoints: what each is called, which options it takes, and who may use it.

use edgegate_policy::format::MAX_POLICY_BYTES;
use edgegate_policy::{Caller, Table, TenantRecord, Timestamp};
use percent_encoding::percent_decode_str;

use crate::call::Call;
use crate::kv_key;
use crate::problem::{Kind, Problem};

const MAX_SMALL_BODY_BYTES: usize = 16 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Endpoint<'a> {
    Status,
    Audit,
    History,
    ReadPolicy,
    Publish,
    Rollback,
    ReadShadow,
    Promote,
    DropShadow,
    ListWindows,
    AddWindow,
    EndWindow { id: &'a str },
    ListRevocations,
    Revoke,
    Unrevoke,
    ListTenants,
    ReadTenant { id: &'a str },
    PutTenant { id: &'a str },
    AddTool { id: &'a str, agent: &'a str },
    RoleOptions { id: &'a str },
    PreviewRole { id: &'a str },
    ListKeys,
    CreateKey,
    RotateKey { id: &'a str },
    DeleteKey { id: &'a str },
    Rights,
    Pending,
}

impl<'a> Endpoint<'a> {
    pub fn of(call: &'a Call) -> Option<Self> {
        let path: Vec<&str> = call.path.iter().map(String::as_str).collect();
        Self::named(&call.method, &path)
    }

    /// `path` is the decoded segments after `/.edgegate/admin`.
    pub fn named(method: &str, path: &[&'a str]) -> Option<Self> {
        Some(match (method, path) {
            ("GET", ["status"]) => Self::Status,
            ("GET", ["audit"]) => Self::Audit,
            ("GET", ["history"]) => Self::History,
            ("GET", ["policy"]) => Self::ReadPolicy,
            ("PUT", ["policy"]) => Self::Publish,
            ("POST", ["rollback"]) => Self::Rollback,
            ("GET", ["shadow"]) => Self::ReadShadow,
            ("POST", ["shadow", "promote"]) => Self::Promote,
            ("DELETE", ["shadow"]) => Self::DropShadow,
            ("GET", ["maintenance"]) => Self::ListWindows,
            ("POST", ["maintenance"]) => Self::AddWindow,
            ("DELETE", ["maintenance", id]) => Self::EndWindow { id },
            ("GET", ["revocations"]) => Self::ListRevocations,
            ("POST", ["revocations"]) => Self::Revoke,
            ("DELETE", ["revocations"]) => Self::Unrevoke,
            ("GET", ["tenants"]) => Self::ListTenants,
            ("GET", ["tenants", id]) => Self::ReadTenant { id },
            ("PUT", ["tenants", id]) => Self::PutTenant { id },
            ("POST", ["tenants", id, "agents", agent, "tools"]) => Self::AddTool { id, agent },
            ("GET", ["tenants", id, "role-options"]) => Self::RoleOptions { id },
            ("POST", ["tenants", id, "role-preview"]) => Self::PreviewRole { id },
            ("GET", ["keys"]) => Self::ListKeys,
            ("POST", ["keys"]) => Self::CreateKey,
            ("POST", ["keys", id, "rotate"]) => Self::RotateKey { id },
            ("DELETE", ["keys", id]) => Self::DeleteKey { id },
            ("GET", ["rights"]) => Self::Rights,
            ("GET", ["pending"]) => Self::Pending,
            _ => return None,
        })
    }

    /// The most that its body may hold, and that in words.
    pub fn body_limit(self) -> (usize, &'static str) {
        match self {
            Self::Publish => (MAX_POLICY_BYTES, "8 MiB"),
            Self::PutTenant { .. } => (TenantRecord::MAX_BYTES, "256 KiB"),
            _ => (MAX_SMALL_BODY_BYTES, "16 KiB"),
        }
    }

    /// `tenant` is the caller's own.
    pub fn authorize(self, table: &Table, caller: &Caller, tenant: Option<&str>) -> Result<(), Problem> {
        let admin = table.admin();
        let crosses = caller.holds(table.settings().cross_tenant);
        let operates =
            [admin.policy, admin.maintenance, admin.revocations].iter().any(|&id| caller.holds(id));
        let (key, permission) = match self {
            Self::Status | Self::Audit if operates => return Ok(()),
            Self::Audit | Self::Rights | Self::Pending if caller.holds(table.admin_keys()) => return Ok(()),
            Self::Rights | Self::Pending if operates || caller.holds(admin.tools) => return Ok(()),
            Self::Status if crosses => ("tenants", admin.tenants),
            Self::Status
            | Self::History
            | Self::ReadPolicy
            | Self::Publish
            | Self::Rollback
            | Self::ReadShadow
            | Self::Promote
            | Self::DropShadow => ("policy", admin.policy),
            Self::ListWindows | Self::AddWindow | Self::EndWindow { .. } => {
                ("maintenance", admin.maintenance)
            }
            Self::ListRevocations | Self::Revoke | Self::Unrevoke => ("revocations", admin.revocations),
            Self::Audit
            | Self::Rights
            | Self::Pending
            | Self::ListTenants
            | Self::ReadTenant { .. }
            | Self::PutTenant { .. }
            | Self::RoleOptions { .. }
            | Self::PreviewRole { .. } => ("tenants", admin.tenants),
            Self::AddTool { .. } => ("tools", admin.tools),
            Self::ListKeys | Self::CreateKey | Self::RotateKey { .. } | Self::DeleteKey { .. } => {
                ("keys", table.admin_keys())
            }
        };
        if !caller.holds(permission) {
            // One wording whether or not a permission is named: the caller is not to learn the policy.
            return Err(Kind::Forbidden.because(format!("this needs a permission named by [admin] `{key}`")));
        }
        let reaches_others = self == Self::ListTenants || self.tenant().is_some_and(|id| Some(id) != tenant);
        if reaches_others && !crosses {
            return Err(Kind::Forbidden.because("other tenants need the permission named by `cross_tenant`"));
        }
        Ok(())
    }

    pub(crate) fn manages_keys(self) -> bool {
        matches!(self, Self::ListKeys | Self::CreateKey | Self::RotateKey { .. } | Self::DeleteKey { .. })
    }

    fn tenant(self) -> Option<&'a str> {
        match self {
            Self::ReadTenant { id }
            | Self::PutTenant { id }
            | Self::AddTool { id, .. }
            | Self::RoleOptions { id }
            | Self::PreviewRole { id } => Some(id),
            _ => None,
        }
    }

    /// The KV key of the tenant that it is about.
    pub(crate) fn tenant_key(self) -> Result<Option<String>, Problem> {
        let too_long = || Kind::Invalid.because("a tenant's id is longer than the limit of 505 bytes");
        self.tenant().map(|id| kv_key::of_tenant(id).ok_or_else(too_long)).transpose()
    }

    /// A misspelt `shadow` must not publish, so an option that it does not take is refused.
    pub(crate) fn options(self, query: &str) -> Result<Options, Problem> {
        let known: &[&str] = match self {
            Self::Audit => &["before", "limit", "person", "action", "key", "since", "until"],
            Self::ReadPolicy => &["revision", "previous", "number"],
            Self::Publish => &["force", "shadow", "if_revision", "if_shadow"],
            Self::Rollback => &["force", "if_revision"],
            Self::Promote => &["force", "if_revision", "if_shadow"],
            Self::DropShadow => &["force", "if_shadow"],
            Self::AddTool { .. } | Self::CreateKey => &["force"],
            Self::Pending => &["key"],
            Self::ListKeys => &["cursor", "limit", "tenant"],
            Self::Revoke => &["force", "leeway"],
            Self::Unrevoke => &["force", "subject", "email", "jti", "issuer", "block", "if_version"],
            Self::ListTenants => &["cursor", "search"],
            Self::AddWindow
            | Self::EndWindow { .. }
            | Self::PutTenant { .. }
            | Self::RotateKey { .. }
            | Self::DeleteKey { .. } => &["force", "if_version"],
            _ => &[],
        };
        let mut options = Options(Vec::new());
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
            let name = known.iter().find(|known| **known == name && options.text(name).is_none());
            let spaced = value.replace('+', " ");
            let (Some(name), Ok(value)) = (name, percent_decode_str(&spaced).decode_utf8()) else {
                let takes = if known.is_empty() { "none".into() } else { known.join(", ") };
                let reason =
                    format!("the query has an unknown, repeated or garbled option; this takes {takes}");
                return Err(Kind::Invalid.because(reason));
            };
            options.0.push((name, value.into_owned()));
        }
        Ok(options)
    }
}

pub(crate) struct Options(Vec<(&'static str, String)>);

impl Options {
    pub(crate) fn text(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(known, _)| *known == name).map(|(_, value)| value.as_str())
    }

    pub(crate) fn switch(&self, name: &str) -> Result<bool, Problem> {
        match self.text(name) {
            None | Some("false" | "0") => Ok(false),
            Some("" | "true" | "1") => Ok(true),
            Some(_) => Err(Kind::Invalid.because(format!("the option `{name}` must be true or false"))),
        }
    }

    /// In seconds since 1970.
    pub(crate) fn time(&self, name: &str) -> Result<Option<i64>, Problem> {
        let invalid = |_| {
            Kind::Invalid.because(format!("the option `{name}` must be a time such as 2030-01-31T22:00:00Z"))
        };
        let time = self.text(name).map(|text| Timestamp::try_from(text.to_owned()).map_err(invalid));
        Ok(time.transpose()?.as_ref().map(Timestamp::unix))
    }

    pub(crate) fn number(&self, name: &str) -> Result<Option<u64>, Problem> {
        let invalid = |_| Kind::Invalid.because(format!("the option `{name}` must be a whole number"));
        self.text(name).map(|text| text.parse().map_err(invalid)).transpose()
    }
}
