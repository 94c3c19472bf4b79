//! Who holds what: roles, `scoped`, implications, token permissions, custom roles and the ceiling.

use proptest::prelude::*;
use proptest::sample::subsequence;

/// In the order of implication: each may imply the next.
pub(crate) const PERMISSIONS: [&str; 4] = ["doc:purge", "doc:write", "doc:read", "org:read"];
pub(super) const PATTERNS: [&str; 7] =
    ["doc:purge", "doc:write", "doc:read", "org:read", "doc:*", "*:read", "*"];

/// The first two are the policy's, and the others a tenant's.
const ROLES: [&str; 4] = ["r0", "r1", "c2", "c3"];
const POLICY_ROLES: usize = 2;
pub(super) const CROSS_TENANT: usize = 0;
pub(super) const BYPASS: usize = 1;

type Names = Vec<&'static str>;

#[derive(Clone, Debug)]
struct Role {
    inherits: Names,
    grants: Names,
    except: Names,
    scoped: Names,
}

#[derive(Clone, Debug)]
pub(crate) struct Model {
    /// Whether each permission implies the next.
    implies: [bool; 3],
    roles: Vec<Role>,
    ceiling: Names,
    ceiling_except: Names,
}

#[derive(Clone, Debug)]
pub(crate) struct Token {
    pub(crate) roles: Names,
    pub(crate) permissions: Names,
    pub(crate) scope: Names,
    pub(crate) has_tenant: bool,
}

pub(crate) fn model() -> impl Strategy<Value = Model> {
    let role = |index: usize| {
        let narrow = || subsequence(&PATTERNS[..6], 0..2);
        (subsequence(&ROLES[..index], 0..=index), subsequence(&PATTERNS[..], 0..3), narrow(), narrow())
            .prop_map(|(inherits, grants, except, scoped)| Role { inherits, grants, except, scoped })
    };
    let roles: Vec<_> = (0..ROLES.len()).map(role).collect();
    (any::<[bool; 3]>(), roles, subsequence(&PATTERNS[..], 1..4), subsequence(&PERMISSIONS[..], 0..2))
        .prop_map(|(implies, roles, ceiling, ceiling_except)| Model {
            implies,
            roles,
            ceiling,
            ceiling_except,
        })
}

pub(crate) fn token() -> impl Strategy<Value = Token> {
    let claimed = [&PATTERNS[..], &["alias0", "alias3"]].concat();
    (
        subsequence(&ROLES[..], 0..3),
        subsequence(claimed.clone(), 0..2),
        subsequence(claimed, 0..5),
        prop::bool::weighted(0.8),
    )
        .prop_map(|(roles, permissions, scope, has_tenant)| Token {
            roles,
            permissions,
            scope,
            has_tenant,
        })
}

fn covers(pattern: &str, permission: &str) -> bool {
    pattern == "*"
        || pattern.split(':').zip(permission.split(':')).all(|(glob, part)| glob == "*" || glob == part)
}

pub(super) fn lists(patterns: &[&str], permission: usize) -> bool {
    patterns.iter().any(|pattern| covers(pattern, PERMISSIONS[permission]))
}

impl Role {
    fn members(&self, write: impl Fn(&str, &Names) -> String) -> String {
        let Self { inherits, grants, except, scoped } = self;
        [("inherits", inherits), ("grants", grants), ("except", except), ("scoped", scoped)]
            .map(|(key, names)| write(key, names))
            .join(", ")
    }
}

impl Model {
    /// Each line stands by itself, so they can come in any order.
    pub(crate) fn lines(&self) -> Vec<String> {
        let mut lines = vec![
            format!("settings.cross_tenant = {:?}", PERMISSIONS[CROSS_TENANT]),
            format!("settings.maintenance_bypass = {:?}", PERMISSIONS[BYPASS]),
            format!("custom_roles = {{ ceiling = {:?}, except = {:?} }}", self.ceiling, self.ceiling_except),
        ];
        for (index, name) in PERMISSIONS.iter().enumerate() {
            lines.push(format!("permissions.{name:?} = \"\"\naliases.alias{index} = {name:?}"));
            if self.implies.get(index) == Some(&true) {
                lines.push(format!("implies.{name:?} = [{:?}]", PERMISSIONS[index + 1]));
            }
        }
        for (name, role) in ROLES.iter().zip(&self.roles).take(POLICY_ROLES) {
            lines.push(format!(
                "roles.{name} = {{ {} }}",
                role.members(|key, names| format!("{key} = {names:?}"))
            ));
        }
        lines
    }

    pub(crate) fn record(&self) -> String {
        let custom = ROLES.iter().zip(&self.roles).skip(POLICY_ROLES).map(|(name, role)| {
            format!("{name:?}: {{ {} }}", role.members(|key, names| format!("{key:?}: {names:?}")))
        });
        format!(r#"{{"format": 1, "roles": {{ {} }} }}"#, custom.collect::<Vec<_>>().join(", "))
    }

    fn role(&self, name: &str) -> &Role {
        &self.roles[ROLES.iter().position(|known| *known == name).unwrap()]
    }

    fn brings(&self, from: usize, wanted: usize) -> bool {
        from <= wanted && self.implies[from..wanted].iter().all(|on| *on)
    }

    fn always_gives(&self, role: &Role, wanted: usize) -> bool {
        let free = |permission| !lists(&role.except, permission) && !lists(&role.scoped, permission);
        let granted =
            (0..=wanted).any(|from| lists(&role.grants, from) && free(from) && self.brings(from, wanted));
        free(wanted)
            && (granted || role.inherits.iter().any(|parent| self.always_gives(self.role(parent), wanted)))
    }

    fn gives_with_scope(&self, role: &Role, named: usize, wanted: usize) -> bool {
        !lists(&role.except, named)
            && !lists(&role.except, wanted)
            && ((lists(&role.scoped, named) && self.brings(named, wanted))
                || role.inherits.iter().any(|parent| self.gives_with_scope(self.role(parent), named, wanted)))
    }

    pub(crate) fn holds(&self, token: &Token, wanted: usize) -> bool {
        let exactly = |names: &Names| -> Vec<usize> {
            (0..PERMISSIONS.len()).filter(|&index| names.contains(&PERMISSIONS[index])).collect()
        };
        let custom_roles_count = token.has_tenant
            && wanted != CROSS_TENANT
            && (wanted != BYPASS || self.ceiling.contains(&PERMISSIONS[BYPASS]))
            && lists(&self.ceiling, wanted)
            && !lists(&self.ceiling_except, wanted);
        let counting =
            token.roles.iter().filter(|name| custom_roles_count || ROLES[..POLICY_ROLES].contains(name));
        exactly(&token.permissions).into_iter().any(|from| self.brings(from, wanted))
            || counting.map(|name| self.role(name)).any(|role| {
                self.always_gives(role, wanted)
                    || exactly(&token.scope)
                        .into_iter()
                        .any(|named| self.gives_with_scope(role, named, wanted))
            })
    }
}
