//! What operators can change, as plain facts, and how each stands in KV's JSON.

use serde_json::{Value, json};

pub(crate) const TENANT: &str = "tenant/acme";

/// Each is absent, or has a number that tells one setting of it from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fact {
    Blocked(&'static str),
    Window(&'static str),
    Suspended,
    Role,
}

pub(crate) type Setting = Option<u64>;

pub(crate) const FACTS: [Fact; 7] = [
    Fact::Blocked("a"),
    Fact::Blocked("b"),
    Fact::Blocked("c"),
    Fact::Window("v"),
    Fact::Window("w"),
    Fact::Suspended,
    Fact::Role,
];

impl Fact {
    pub(crate) fn key(self) -> &'static str {
        if matches!(self, Self::Blocked(_) | Self::Window(_)) { "state" } else { TENANT }
    }

    /// A setting of it that has not been used before, where it can have more than one.
    pub(crate) fn setting(self, serial: u64) -> u64 {
        if matches!(self, Self::Window(_) | Self::Role) { serial } else { 0 }
    }

    /// The method, path, query and body of the call that sets it.
    pub(crate) fn call(self, setting: Setting) -> (&'static str, String, String, Value) {
        let label = setting.map(|number| number.to_string());
        let put = |body| ("PUT", "tenants/acme".into(), String::new(), body);
        match (self, label) {
            (Self::Blocked(name), Some(_)) => {
                ("POST", "revocations".into(), String::new(), json!({ "subject": name, "block": true }))
            }
            (Self::Blocked(name), None) => {
                ("DELETE", "revocations".into(), format!("subject={name}"), json!({}))
            }
            (Self::Window(id), Some(label)) => {
                ("POST", "maintenance".into(), String::new(), json!({ "id": id, "message": label }))
            }
            (Self::Window(id), None) => ("DELETE", format!("maintenance/{id}"), String::new(), json!({})),
            (Self::Suspended, label) => put(json!({ "suspended": label.is_some() })),
            (Self::Role, Some(label)) => put(json!({ "roles": { "clerk": { "description": label } } })),
            (Self::Role, None) => put(json!({ "roles": {} })),
        }
    }

    /// `stored` is the value of its key, or the part of it that an audit event shows.
    pub(crate) fn read(self, stored: &Value) -> Setting {
        let only = |list: &str, field: &str, name: &str| {
            let mut found = stored[list].as_array().into_iter().flatten().filter(|item| item[field] == name);
            let first = found.next();
            assert!(found.next().is_none(), "{self:?} is there twice in {stored}");
            first
        };
        let number = |label: &Value| label.as_str().map(|label| label.parse().unwrap());
        match self {
            Self::Blocked(name) => only("revocations", "subject", name).map(|_| 0),
            Self::Window(id) => number(&only("maintenance", "id", id)?["message"]),
            Self::Suspended => (stored["suspended"] == true).then_some(0),
            Self::Role => number(&stored["roles"]["clerk"]["description"]),
        }
    }

    /// Edits the value of its key as a person would.
    pub(crate) fn write(self, stored: &mut Value, setting: Setting) {
        let label = setting.map(|number| number.to_string());
        let mut replace = |list: &str, field: &str, name: &str, item: Option<Value>| {
            let others = stored[list].as_array().into_iter().flatten().filter(|item| item[field] != name);
            stored[list] = others.cloned().chain(item).collect();
        };
        match self {
            Self::Blocked(name) => {
                replace("revocations", "subject", name, label.map(|_| json!({ "subject": name })));
            }
            Self::Window(id) => {
                replace("maintenance", "id", id, label.map(|label| json!({ "id": id, "message": label })));
            }
            Self::Suspended => stored["suspended"] = label.is_some().into(),
            Self::Role => match label {
                Some(label) => stored["roles"]["clerk"]["description"] = label.into(),
                None => stored["roles"] = json!({}),
            },
        }
    }

    /// The action of the audit event for setting it, and what that event says that it became.
    pub(crate) fn as_recorded(self, event: &Value) -> (&str, Setting) {
        let after = &event["after"];
        let stored = json!({ "revocations": [after], "maintenance": [after] });
        (event["action"].as_str().unwrap(), self.read(if self.key() == TENANT { after } else { &stored }))
    }

    pub(crate) fn action(self, setting: Setting) -> &'static str {
        match (self, setting) {
            (Self::Blocked(_), Some(_)) => "revocation.add",
            (Self::Blocked(_), None) => "revocation.remove",
            (Self::Window(_), Some(_)) => "maintenance.add",
            (Self::Window(_), None) => "maintenance.end",
            (Self::Suspended | Self::Role, _) => "tenant.put",
        }
    }
}
