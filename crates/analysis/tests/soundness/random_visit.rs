//! Random callers and requests for the policies of `random_policy`, and what the gate would do with them.

use edgegate_control::{Call, Endpoint};
use edgegate_policy::format::OnDeny;
use edgegate_policy::{
    Caller, Claims, CustomRole, Destination, Evaluation, Facts, Maintenance, Mount, Mounts, Part, Profile,
    RateLimit, Table, TenantRecord,
};
use fastrand::Rng;
use serde_json::{Value, json};

use crate::random_policy::{APPS, FLAGS, PERMISSIONS, ROLES, Theme, pick, some};

/// Before, between and after the two times at which members lapse.
const TIMES: [i64; 3] = [1_800_000_000, 1_900_000_000, 2_000_000_000];
const ENDINGS: [&str; 12] = ["", "", "", "", ".z", ".z", ".y", ".y.z", ".Z", ":c", ".csv", ".z;x"];
const ADMIN_PATHS: [&str; 7] = ["policy", "status", "keys", "keys/a", "tenants", "tenants/a", "tenants/me"];
const VALUES: [&str; 6] = ["a", "A", "b", "B", "me", "z"];
const AMBIGUOUS: [&str; 7] = [";x", "a;x", "b;x", "%61", "a%2Fb", "a%2Fa", "z;x"];
const QUERIES: [&str; 10] = ["", "", "", "?k=1", "?k=2", "?k=3", "?j", "?j&k=1", "?k=1&k=2", "?z;k=1&j"];

#[derive(Debug)]
pub(crate) struct Person {
    subject: &'static str,
    tenant: Option<&'static str>,
    /// Roles, permissions, flags and scope.
    pub(crate) lists: [Vec<String>; 4],
    pub(crate) record: Option<TenantRecord>,
    pub(crate) email: &'static str,
    domain_counts: bool,
    acr: &'static str,
    signed_in_ago: i64,
    claims: Value,
    pub(crate) now: i64,
}

#[derive(Debug)]
pub(crate) struct Visit {
    method: &'static str,
    address: String,
    from_site: bool,
    host: &'static str,
    ip: &'static str,
    country: &'static str,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Outcome {
    Allowed { mcp: bool, logged: bool, shared: bool, limits: Vec<RateLimit> },
    Refused { status: u16, unlisted: bool, on_deny: OnDeny },
}

impl Person {
    pub(crate) fn random(rng: &mut Rng) -> Self {
        let mut roles = some(rng, &ROLES, 3);
        let record = (rng.u8(..4) == 0).then(|| {
            let name = pick(rng, &["custom", "custom", "one"]).to_owned();
            roles.push(name.clone());
            let (grants, except) = (some(rng, &PERMISSIONS, 2), some(rng, &["p", "q", "other"], 3));
            let role = CustomRole { grants, except, inherits: some(rng, &ROLES, 4), ..CustomRole::default() };
            TenantRecord { roles: [(name, role)].into(), ..TenantRecord::default() }
        });
        let permissions = if rng.bool() { some(rng, &PERMISSIONS, 2) } else { Vec::new() };
        let flag_odds = rng.u8(1..3);
        let lists = [roles, permissions, some(rng, &FLAGS, flag_odds), some(rng, &PERMISSIONS, 3)];
        let tenant = Some(pick(rng, &["me", "z", "a", ""])).filter(|it| !it.is_empty());
        Self {
            subject: pick(rng, &["me", "me", "me", "a", "a", "me.z", "nobody"]),
            tenant,
            lists,
            record,
            email: pick(rng, &["ann@a.example", "Cy@A.example", "bo@b.example", "di@c.example"]),
            domain_counts: rng.u8(..4) > 0,
            acr: pick(rng, &["mfa", "mfa", "pwd", "none"]),
            signed_in_ago: [0, 0, 100, 1000][rng.usize(..4)],
            claims: json!({ "team": some(rng, &["a", "b", "c"], 2), "site": pick(rng, &["a", "b"]) }),
            now: TIMES[rng.usize(..3)],
        }
    }

    pub(crate) fn caller(&self, table: &Table) -> Caller {
        let [roles, permissions, flags, scope] = &self.lists;
        let (subject, tenant) = (self.subject, self.tenant);
        let claims = Claims { subject, self_counts: true, tenant, roles, permissions, flags, scope };
        let (claim, mut profile) =
            (|pointer: &str| self.claims.pointer(pointer).cloned(), Profile::default());
        (profile.email, profile.domain_counts) = (Some(self.email), self.domain_counts);
        (profile.acr, profile.auth_time) = (Some(self.acr), Some(self.now - self.signed_in_ago));
        profile.claim = Some(&claim);
        profile.now = self.now;
        table.caller_with(&claims, &profile, self.record.as_ref())
    }
}

/// The wiki has a host of its own, and the shop has `/b` on every other, which its origin does not see.
pub(crate) fn mounts(theme: Theme) -> Mounts {
    let mounts = [Mount::new(APPS[0], Some(APPS[0]), "/", false), Mount::new(APPS[1], None, "/b", true)];
    Mounts::new(mounts.into_iter().flatten().filter(|_| theme == Theme::Apps).collect()).unwrap()
}

impl Visit {
    /// Near one of the routes, or most would be unlisted.
    pub(crate) fn random(rng: &mut Rng, tables: &[Table; 2], theme: Theme) -> Self {
        let route = rng.choice(tables.iter().flat_map(Table::all_routes).collect::<Vec<_>>());
        let mut segments = Vec::new();
        for (at, part) in route.map_or(&[][..], |route| route.pattern.parts()).iter().enumerate() {
            for _ in 0..if *part == Part::Rest { rng.usize(..3) } else { 1 } {
                let text = match (part, rng.u8(..10)) {
                    (_, 0) | (Part::Parameter(_), 1..3) => pick(rng, &AMBIGUOUS),
                    (Part::Literal(text), 2..) => text.as_str(),
                    _ => pick(rng, &VALUES),
                };
                let mut ending =
                    || if theme == Theme::Suffixes && rng.bool() { pick(rng, &ENDINGS) } else { "" };
                segments.push([text, ending(), route.unwrap().pattern.suffix(at), ending()].concat());
            }
        }
        let app = route.and_then(|route| route.app());
        if let Some(first) = segments.first_mut().filter(|_| app == Some(APPS[1]) && rng.u8(..4) > 0) {
            *first = "b".into();
        }
        let address = match theme {
            Theme::People if rng.bool() => format!("/.edgegate/admin/{}", pick(rng, &ADMIN_PATHS)),
            _ => format!("/{}{}", segments.join("/"), pick(rng, &QUERIES)),
        };
        Self {
            method: pick(rng, &["GET", "GET", "HEAD", "POST", "PUT"]),
            address,
            from_site: rng.u8(..4) > 0,
            host: if app == Some(APPS[0]) { APPS[0] } else { "other" },
            ip: pick(rng, &["10.0.0.1", "10.0.0.200", "10.0.1.1", "2001:db8::1", "192.0.2.1"]),
            country: pick(rng, &["DE", "FR", "IT", "US"]),
        }
    }

    fn evaluate<'a>(&'a self, table: &'a Table, mounts: &'a Mounts, now: i64) -> Evaluation<'a> {
        let mut facts = Facts::new(self.method, &self.address);
        (facts.from_site, facts.destination) = (self.from_site, Destination::Host(mounts, self.host));
        (facts.address, facts.country, facts.now) = (self.ip.parse().ok(), Some(self.country), Some(now));
        table.evaluate(facts)
    }

    pub(crate) fn outcome(
        &self,
        (table, mounts): (&Table, &Mounts),
        caller: Option<&Caller>,
        maintenance: Maintenance<'_>,
        now: i64,
    ) -> Outcome {
        let evaluation = self.evaluate(table, mounts, now);
        if let Some(path) = self.address.strip_prefix("/.edgegate/admin/") {
            let call = Call {
                method: self.method.into(),
                path: path.split('/').map(Into::into).collect(),
                ..Call::default()
            };
            let passes = caller.zip(Endpoint::of(&call)).is_some_and(|(caller, operation)| {
                evaluation.admit(caller).is_ok()
                    && operation.authorize(table, caller, caller.tenant()).is_ok()
            });
            return match passes {
                true => Outcome::Allowed { mcp: false, logged: false, shared: false, limits: Vec::new() },
                false => Outcome::Refused { status: 403, unlisted: false, on_deny: OnDeny::Forbid },
            };
        }
        match evaluation.decide(caller, maintenance) {
            Ok(permit) => Outcome::Allowed {
                mcp: permit.is_mcp(),
                logged: !permit.unenforced().is_empty(),
                shared: permit.is_shared(),
                limits: permit.rate_limits().into_iter().cloned().collect(),
            },
            Err(denial) => {
                let (status, code) = denial.answer();
                Outcome::Refused { status, unlisted: code == "no_route", on_deny: denial.on_deny }
            }
        }
    }

    /// Whether a change names a route or guard that applies to this request, or a setting that does.
    pub(crate) fn is_named_by(&self, change: &Value, tables: &[Table; 2], mounts: &Mounts) -> bool {
        let name = change["name"].as_str().unwrap();
        let names = |(table, side): (&Table, &str)| {
            let evaluation = self.evaluate(table, mounts, 0);
            let Ok(matches) = evaluation.matches() else { return name == "encoded_slashes" };
            matches.rules.iter().any(|found| {
                let start =
                    format!("{} {} = ", if found.is_guard { "guard" } else { "route" }, found.route.id());
                change[side].as_array().unwrap().iter().any(|line| line.as_str().unwrap().starts_with(&start))
                    || (found.rule.tenant_parameter.is_some() && name == "cross_tenant")
                    || found.route.rate_limit().is_some_and(|limit| limit.name == name)
            })
        };
        tables.iter().zip(["was", "now"]).any(names)
            || (name == "format_suffixes" && self.address.contains('.'))
            || (self.address.starts_with("/.edgegate")
                && (name.starts_with("admin.") || name == "cross_tenant"))
    }
}

impl Outcome {
    /// Whether it gives the caller something that `before` did not.
    pub(crate) fn gains_on(&self, before: &Self) -> bool {
        let Self::Allowed { mcp, shared, limits, .. } = self else { return false };
        let Self::Allowed { mcp: had_mcp, shared: was_shared, limits: had_limits, .. } = before else {
            return true;
        };
        let is_kept = |old: &RateLimit| {
            limits.iter().any(|new| {
                (&new.name, new.per) == (&old.name, old.per)
                    && new.requests <= old.requests
                    && new.seconds >= old.seconds
                    && (new.on_failure == old.on_failure
                        || new.on_failure == edgegate_policy::OnFailure::Deny)
            })
        };
        (*had_mcp && !mcp) || (*shared && !was_shared) || !had_limits.iter().all(is_kept)
    }
}
