//! One decision, with each rule that took part in it.

mod members;
mod text;
mod tools;

use edgegate_policy::compile::closest;
use edgegate_policy::format::Rule;
use edgegate_policy::{
    Caller, Condition, Denial, Evaluation, METHODS, Maintenance, Match, PermissionId, Reason, Table,
};
use serde::Serialize;

use crate::answer::Answer;
use crate::policy::Policy;
use crate::provenance::Provenance;
use crate::question::{Question, Site};
use crate::tool_question::ToolQuestion;
use crate::who::Who;
use crate::wording::{self, kind, some_of};

const MOST_NAMES: usize = 12;

#[derive(Serialize)]
pub struct Explanation {
    request: String,
    /// As it would be forwarded.
    path: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    app: Option<String>,
    caller: Option<Who>,
    /// The entries of `[members]` that name the caller's address.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    members: Vec<members::Entry>,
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
    #[serde(skip_serializing_if = "Vec::is_empty")]
    conditions: Vec<Checked>,
}

#[derive(Serialize)]
struct Checked {
    name: String,
    met: bool,
    saw: String,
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
    /// `tool` is the call that the request carries, on an MCP route.
    pub fn new(
        policy: &Policy,
        (question, tool): (&Question, Option<&ToolQuestion>),
        who: Option<&Who>,
        maintenance: Maintenance<'_>,
    ) -> Self {
        let mut explanation = Self::of_request(policy, question, who, maintenance);
        if let Some(tool) = tool {
            explanation.add_tool(policy, (question, tool), who, maintenance);
        }
        if let Some(who) = who {
            let unknown =
                who.roles.iter().filter(|role| !who.known_roles(&policy.table).any(|known| known == *role));
            explanation
                .notes
                .extend(unknown.map(|role| format!("the role `{role}` is unknown, so it grants nothing")));
        }
        explanation
    }

    fn of_request(
        policy: &Policy,
        question: &Question,
        who: Option<&Who>,
        maintenance: Maintenance<'_>,
    ) -> Self {
        let table = &policy.table;
        let caller = who.map(|who| who.caller(table));
        let with_roles = who.map(|who| who.clone().with_member_roles(table));
        let scene = Scene { policy, who: with_roles.as_ref(), caller: caller.as_ref() };
        let answer = question.ask(table, scene.caller, maintenance);
        let evaluation = question.evaluate(table);
        let is_own = evaluation.target().is_ok_and(|target| target.is_own());
        let (mut rules, mut notes) = (Vec::new(), Vec::new());
        if let Ok(matches) = evaluation.matches() {
            for (position, found) in matches.rules.iter().enumerate() {
                let other_reading = !found.is_guard && (position > 0 || !matches.listed);
                rules.push(scene.applied(&evaluation, found, other_reading));
            }
            if !matches.listed && !is_own {
                notes.extend(near_routes(table, question, evaluation.app()));
                notes.extend(listing_apps(table, question));
            }
        }
        let members = who.map(|who| members::entries(policy, who)).unwrap_or_default();
        if let Some(address) = who.and_then(|who| who.email.as_ref())
            && members.is_empty()
            && !table.members().is_empty()
        {
            let known = table.members().iter().map(|(key, _)| key);
            notes.push(format!("[members] does not name {address}{}", wording::suggest(address, known)));
        }
        let passing_roles =
            scene.roles_where(|caller| !answer.allowed && question.passes(table, Some(caller), maintenance));
        Self {
            request: question.to_string(),
            path: evaluation.target().ok().map(|target| target.path().to_owned()),
            app: evaluation.app().filter(|_| !is_own).map(str::to_owned),
            members,
            caller: who.cloned(),
            answer,
            rules,
            passing_roles,
            notes,
        }
    }
}

impl Scene<'_> {
    fn applied(&self, evaluation: &Evaluation<'_>, found: &Match<'_>, other_reading: bool) -> Applied {
        let table = &self.policy.table;
        let reason = evaluation.refusal_by(found, self.caller);
        let mut permissions = self.permissions(found.rule, reason.is_some());
        if found.rule.tenant_parameter.is_some() {
            let crossing = table.settings().cross_tenant.map(|id| self.permission(id));
            permissions.extend(crossing.filter(|it| it.held || matches!(reason, Some(Reason::WrongTenant))));
        }
        let check = |condition: &Condition| Checked {
            name: condition.name.clone(),
            met: evaluation.holds(condition, self.caller),
            saw: evaluation.saw(condition, self.caller),
        };
        Applied {
            kind: kind(found.is_guard),
            key: found.route.id(),
            line: self.policy.line(self.policy.span_of(found.route, found.is_guard)),
            rule: wording::route(table, found.route),
            other_reading,
            refusal: reason.map(|reason| Denial::from(reason).describe(table)),
            permissions,
            conditions: found.route.conditions().map(check).collect(),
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

/// What an unlisted request may have been meant as.
fn near_routes(table: &Table, question: &Question, app: Option<&str>) -> Option<String> {
    let is_listed = |&method: &&'static str| is_listed(table, &Question { method, ..question.clone() });
    let methods: Vec<&str> = METHODS.into_iter().filter(is_listed).collect();
    if !methods.is_empty() {
        return Some(format!("this path is listed for {}", some_of(&methods, MOST_NAMES)));
    }
    let keys = table.all_routes().filter(|route| route.app() == app).map(|route| route.key.as_str());
    Some(format!("the nearest route is `{}`", closest(&question.to_string(), keys)?))
}

/// For one who forgot to name the app.
fn listing_apps(table: &Table, question: &Question) -> Option<String> {
    let lists = |name: &&str| is_listed(table, &Question { site: Site::of(Some(name)), ..question.clone() });
    let apps: Vec<&str> = table.apps().map(|app| app.name()).filter(lists).collect();
    (!apps.is_empty()).then(|| format!("these apps list the request: {}", some_of(&apps, MOST_NAMES)))
}

fn is_listed(table: &Table, question: &Question) -> bool {
    question.evaluate(table).matches().is_ok_and(|found| found.listed)
}
