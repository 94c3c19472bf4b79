//! Holds `diff` to the engine: random requests go to both tables, and the report must cover each difference.
//! `EDGEGATE_DIFF_PAIRS` sets how many pairs of policies are tried, and `EDGEGATE_DIFF_SEED` the first seed.
#![allow(clippy::unwrap_used, clippy::indexing_slicing, reason = "helpers of tests")]

mod random_policy;
mod random_visit;

use edgegate_analysis::diff;
use edgegate_policy::compile::compile;
use edgegate_policy::{Maintenance, State};
use fastrand::Rng;
use serde_json::Value;

use crate::random_policy::{Draft, Theme};
use crate::random_visit::{Outcome, Person, Visit, mounts};

/// Whether a change names something that this caller's permissions come from.
fn is_about(change: &Value, person: &Person, member_roles: &[String]) -> bool {
    let (name, [roles, permissions, ..]) = (change["name"].as_str().unwrap(), &person.lists);
    match change["kind"].as_str().unwrap() {
        "role" => person.record.is_some() || roles.iter().chain(member_roles).any(|role| role == name),
        "member" => person.email.to_lowercase().ends_with(name.trim_start_matches('*')),
        "implies" => person.record.is_some() || permissions.iter().any(|it| it == name),
        kind => person.record.is_some() && (kind == "alias" || name == "custom_roles.ceiling"),
    }
}

fn mutated(rng: &mut Rng, draft: &Draft, times: usize, may_remove: bool) -> Draft {
    (0..times).fold(draft.clone(), |draft, _| {
        loop {
            let mut next = draft.clone();
            next.mutate(rng, may_remove);
            if next.text() != draft.text() && compile(&next.text()).is_ok() {
                break next;
            }
        }
    })
}

/// Returns how many gains it saw.
fn check_pair(seed: u64, theme: Theme, texts: [&String; 2]) -> usize {
    let rng = &mut Rng::with_seed(seed);
    let tables = texts.map(|text| compile(text).unwrap().table);
    let report = diff::compare(&tables[0], &tables[1]).unwrap().json();
    let changes = report["changes"].as_array().unwrap();
    let closed = State::from_json(br#"{"format":1,"maintenance":[{"id":"all"}]}"#).unwrap();
    let suspended = State::from_json(br#"{"format":1,"maintenance":[{"id":"p","suspend":["p"]}]}"#).unwrap();
    let mut gains = 0;
    let mut require = |what: &dyn Fn() -> String, is_gain: bool, covers: &dyn Fn(&Value) -> bool| {
        let mut covering = changes.iter().filter(|change| covers(change));
        let covered = covering.any(|change| !is_gain || change["gains"][0].is_object());
        let [old, new] = texts;
        assert!(
            covered && (!is_gain || report["gain"] == true),
            "seed {seed}: {}\n{old}\n{new}\n{report}",
            what()
        );
        gains += usize::from(is_gain);
    };

    let visits: Vec<Visit> = (0..100).map(|_| Visit::random(rng, &tables, theme)).collect();
    let mounts = mounts(theme);
    for number in 0..16 {
        let person = (number > 0).then(|| Person::random(rng));
        let callers = tables.each_ref().map(|table| person.as_ref().map(|it| it.caller(table)));
        let [was, now] =
            callers.each_ref().map(|it| it.iter().flat_map(|it| it.held().iter()).collect::<Vec<_>>());
        let member_roles = callers.each_ref().map(|it| it.as_ref().map_or(&[][..], |it| it.member_roles()));
        if member_roles[0] != member_roles[1] {
            let is_gain = member_roles[1].iter().any(|role| !member_roles[0].contains(role));
            require(&|| format!("roles of {person:?}"), is_gain, &|it| {
                it["kind"] == "member" && is_about(it, person.as_ref().unwrap(), &[])
            });
        }
        let by_holdings = |change: &Value| {
            was != now && person.as_ref().is_some_and(|it| is_about(change, it, &member_roles.concat()))
        };
        if was != now {
            require(
                &|| format!("holdings of {person:?}"),
                now.iter().any(|id| !was.contains(id)),
                &by_holdings,
            );
        }
        let powers = [0, 1].map(|side| {
            let (table, caller) = (&tables[side], callers[side].as_ref()?);
            Some([
                caller.holds(table.admin().policy),
                caller.holds(table.admin_keys()),
                table.capabilities(caller, Maintenance::default()).can("act"),
            ])
        });
        for (position, name) in ["admin.policy", "admin.keys", "act"].into_iter().enumerate() {
            if let [Some(was), Some(now)] = powers.map(|all| Some(all?[position]))
                && was != now
            {
                require(&|| format!("{name} for {person:?}"), now, &|it| {
                    it["name"] == name || by_holdings(it)
                });
            }
        }
        let time = person.as_ref().map_or(0, |person| person.now);
        for visit in &visits {
            let window = rng.u8(..12);
            let maintenance = [&closed, &suspended]
                .get(usize::from(window))
                .map(|it| it.maintenance(0))
                .unwrap_or_default();
            let [was, now] = [0, 1].map(|side| {
                visit.outcome((&tables[side], &mounts), callers[side].as_ref(), maintenance, time)
            });
            if was == now {
                continue;
            }
            let was_suspended = window == 1 && matches!(was, Outcome::Refused { status: 503, .. });
            let is_gain = !was_suspended && now.gains_on(&was);
            require(
                &|| format!("{visit:?} by {person:?} (window {window}): {was:?}, then {now:?}"),
                is_gain,
                &|change| {
                    visit.is_named_by(change, &tables, &mounts)
                        || by_holdings(change)
                        || (window < 2 && change["name"] == "maintenance_bypass")
                },
            );
        }
    }
    gains
}

#[test]
fn whatever_two_tables_decide_differently_is_in_the_report() {
    let number = |name, default| std::env::var(name).map_or(default, |text| text.parse::<u64>().unwrap());
    let (first, pairs) = (number("EDGEGATE_DIFF_SEED", 0) / 5 * 5, number("EDGEGATE_DIFF_PAIRS", 150));
    let mut draft = Draft::default();
    let mut with_gains = 0;
    for seed in first..first + pairs {
        let rng = &mut Rng::with_seed(seed);
        if seed % 5 == 0 {
            let size = rng.usize(6..30);
            let themes = [Theme::Plain, Theme::Suffixes, Theme::Terms, Theme::Apps, Theme::People];
            let start = Draft::new(rng, themes[(seed / 5 % 5) as usize]);
            draft = mutated(rng, &start, size, false);
        }
        // Mostly one change, so that no other can cover for it.
        let steps = [1, 1, 1, 2, 6][rng.usize(..5)];
        let [old, new] = [draft.text(), mutated(rng, &draft, steps, true).text()];
        let gains = [[&old, &new], [&new, &old]].map(|texts| check_pair(seed, draft.1, texts));
        with_gains += u64::from(gains.iter().any(|gains| *gains > 0));
    }
    assert!(with_gains > pairs / 3, "only {with_gains} pairs had a gain to find");
}
