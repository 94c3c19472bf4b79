//! One decision, with each rule that took part in it.

mod tools;

use edgegate_policy::compile::closest;
use edgegate_policy::format::Rule;
use edgegate_policy::{Caller, Denial, METHODS, Maintenance, Match, PermissionId, Reason, Request, Target};
use serde::Serialize;

use crate::policy::Policy;
use crate::provenance::Provenance;
use crate::question::{Answer, Question};
use crate::who::Who;
use crate::wording::{self, kind, some_of};

const MOST_NAMES: usize = 12;

#[derive(Serialize)]
pub struct Explanation {
    request: String,
    /// As it would be forwarded.
    path: Option<String>,
    caller: Option<Who>,
    #[serde(flatten)]
    pub answer: Answer,
    rules: Vec<Applied>,
    /// For a refused request, the roles that would pass in place of the caller's.
    passing_roles: Vec<String>,
    pub notes: Vec<String>,
}

#[derive(Serialize)]
struct Applied {
    kind: &'static str,
    key: String,
    line: Option<usize>,
    rule: String,
    /// It applies because an origin could read the request in another way.
    other_reading: bool,
    refusal: Option<String>,
    permissions: Vec<Permission>,
}

#[derive(Serialize)]
struct Permission {
    name: String,
    held: bool,
    why: Option<String>,
    /// For one that is missing.
    roles: Vec<String>,
}

struct Scene<'a> {
    policy: &'a Policy,
    who: Option<&'a Who>,
    caller: Option<&'a Caller>,
}

impl Explanation {
    pub fn new(
        policy: &Policy,
        question: &Question,
        who: Option<&Who>,
        maintenance: Maintenance<'_>,
    ) -> Self {
        let table = &policy.table;
        let caller = who.map(|who| who.caller(table));
        let scene = Scene { policy, who, caller: caller.as_ref() };
        let answer = question.ask(table, scene.caller, maintenance);
        let target = table.target(&question.address).ok();
        let (mut rules, mut notes) = (Vec::new(), Vec::new());
        if let Some(target) = &target
            && let Ok(matches) = table.matches(question.method, target)
        {
            for (position, found) in matches.rules.iter().enumerate() {
                let other_reading = !found.is_guard && (position > 0 || !matches.listed);
                rules.push(scene.applied(question.request(target), found, other_reading));
            }
            notes.extend((!matches.listed).then(|| near_routes(policy, question, target)).flatten());
        }
        let passing_roles =
            scene.roles_where(|caller| !answer.allowed && question.passes(table, Some(caller), maintenance));
        Self {
            request: question.to_string(),
            path: target.map(|target| target.path().to_owned()),
            caller: who.cloned(),
            answer,
            rules,
            passing_roles,
            notes,
        }
    }

    pub fn text(&self, policy: &Policy) -> String {
        let mut text = String::new();
        // A claim must not be able to add a line of its own.
        let mut line =
            |label: &str, value: &str| text += &format!("{label:<9}{}\n", value.replace('\n', "?"));
        line("Request", &self.request);
        self.path.iter().for_each(|path| line("Path", path));
        line("Caller", &self.caller.as_ref().map_or("no valid token".into(), describe));
        for applied in &self.rules {
            let reading = if applied.other_reading { ", as an origin could read the request" } else { "" };
            let mut label = applied.kind.to_owned();
            label.get_mut(..1).into_iter().for_each(str::make_ascii_uppercase);
            line(&label, &format!("{}  ({}){reading}", applied.key, policy.place(applied.line)));
            line("", &format!("rule: {}", applied.rule));
            line("", &applied.refusal.as_ref().map_or("✓ met".into(), |reason| format!("✗ {reason}")));
            for Permission { name, held, why, roles } in &applied.permissions {
                let holders = match (held, roles.is_empty()) {
                    (true, _) => None,
                    (false, true) => Some("no role has it".to_owned()),
                    (false, false) => Some(format!("held by {}", some_of(roles, MOST_NAMES))),
                };
                line(
                    "",
                    &format!(
                        "  {name}: {}",
                        why.iter().cloned().chain(holders).collect::<Vec<_>>().join("; ")
                    ),
                );
            }
        }
        line("Answer", &self.answer.to_string());
        if !self.passing_roles.is_empty() {
            line("", &format!("roles that would pass: {}", some_of(&self.passing_roles, MOST_NAMES)));
        }
        self.notes.iter().for_each(|note| line("Note", note));
        text
    }
}

impl Scene<'_> {
    fn applied(&self, request: Request<'_>, found: &Match<'_>, other_reading: bool) -> Applied {
        let table = &self.policy.table;
        let reason = match self.caller {
            Some(caller) => table.refusal_by(request, found, caller),
            None => (!found.rule.public).then_some(Reason::Unauthenticated),
        };
        let mut permissions = self.permissions(found.rule, reason.is_some());
        if found.rule.tenant_parameter.is_some() {
            let crossing = table.settings().cross_tenant.map(|id| self.permission(id));
            permissions.extend(crossing.filter(|it| it.held || matches!(reason, Some(Reason::WrongTenant))));
        }
        Applied {
            kind: kind(found.is_guard),
            key: found.route.key.clone(),
            line: self.policy.line(self.policy.span_of(found.route, found.is_guard)),
            rule: wording::rule(table, found.rule),
            other_reading,
            refusal: reason.map(|reason| Denial::from(reason).describe(table)),
            permissions,
        }
    }

    /// Those that meet the rule's needs, and those that are missing.
    fn permissions(&self, rule: &Rule, refused: bool) -> Vec<Permission> {
        let mut permissions = Vec::new();
        for need in &rule.needs {
            match need.iter().find(|id| self.caller.is_some_and(|caller| caller.holds(Some(**id)))) {
                Some(&id) => permissions.push(self.permission(id)),
                // Where `self` stood in, nothing is missing.
                None if refused => permissions.extend(need.iter().map(|&id| self.permission(id))),
                None => {}
            }
        }
        permissions
    }

    fn permission(&self, id: PermissionId) -> Permission {
        let held = self.caller.is_some_and(|caller| caller.holds(Some(id)));
        let provenance = self.who.map(|who| Provenance { policy: self.policy, who });
        Permission {
            name: self.policy.table.catalogue().name(id).to_owned(),
            held,
            why: provenance.and_then(|it| if held { Some(it.why_held(id)) } else { it.why_withheld(id) }),
            roles: self.roles_where(|caller| !held && caller.holds(Some(id))),
        }
    }

    /// Tries each role in place of the caller's roles and permissions.
    fn roles_where(&self, passes: impl Fn(&Caller) -> bool) -> Vec<String> {
        let table = &self.policy.table;
        let base = Who { permissions: Vec::new(), ..self.who.cloned().unwrap_or_default() };
        let with = |role: &str| Who { roles: vec![role.to_owned()], ..base.clone() }.caller(table);
        base.known_roles(table).filter(|role| passes(&with(role))).map(str::to_owned).collect()
    }
}

fn describe(who: &Who) -> String {
    let lists = [
        ("tenant", who.tenant.as_slice()),
        ("roles", &who.roles),
        ("permissions", &who.permissions),
        ("flags", &who.flags),
        ("scope", &who.scope),
    ];
    let lists = lists.iter().filter(|(_, names)| !names.is_empty());
    let parts = lists.map(|(label, names)| format!("; {label} {}", some_of(names, MOST_NAMES)));
    format!("subject {}{}", who.subject, parts.collect::<String>())
}

/// What an unlisted request may have been meant as.
fn near_routes(policy: &Policy, question: &Question, target: &Target<'_>) -> Option<String> {
    let table = &policy.table;
    let is_listed = |method: &&str| table.matches(method, target).is_ok_and(|found| found.listed);
    let methods: Vec<&str> = METHODS.into_iter().filter(is_listed).collect();
    if !methods.is_empty() {
        return Some(format!("this path is listed for {}", some_of(&methods, MOST_NAMES)));
    }
    let nearest = closest(&question.to_string(), table.routes().iter().map(|route| route.key.as_str()))?;
    Some(format!("the nearest route is `{nearest}`"))
}
