//! `GET /.edgegate/ready`: whether this isolate reaches KV and each issuer's keys.
//!
//! Anyone may ask. It names nothing, and makes no read that a request with a made-up token could not.

use edgegate_token::KeySource;
use serde::Serialize;

use crate::http::answer::Answer;
use crate::http::request::Request;
use crate::state::key_sets::KeySets;
use crate::state::store::Store;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Health {
    Ok,
    NotUsed,
    Failing,
}

#[derive(Serialize)]
struct Readiness {
    status: Health,
    kv: Health,
    /// In the order of `ISSUERS`.
    keys: Vec<Health>,
}

pub(crate) fn is_asked_for(request: &Request<'_>) -> bool {
    request.head.path == "/.edgegate/ready" && matches!(request.head.method, "GET" | "HEAD")
}

pub(crate) async fn answer(request: &Request<'_>, store: &Store, key_sets: &KeySets) -> Answer {
    let health = |works| if works { Health::Ok } else { Health::Failing };
    // All at once, so that the waits for several key servers do not add up.
    request.settings.issuers.iter().for_each(|issuer| key_sets.begin(request, issuer));
    let kv = match request.settings.has_kv {
        true => health(store.rules(request, drop).await.is_ok() && !store.is_failing()),
        false => Health::NotUsed,
    };
    let mut keys = Vec::new();
    for issuer in request.settings.issuers.iter() {
        keys.push(match issuer.keys {
            KeySource::Secret(_) => Health::NotUsed,
            _ => health(key_sets.are_at_hand(request, issuer).await),
        });
    }
    let is_ready = kv != Health::Failing && !keys.contains(&Health::Failing);
    let json = serde_json::to_string(&Readiness { status: health(is_ready), kv, keys });
    Answer::json_text(if is_ready { 200 } else { 503 }, json.unwrap_or_default())
}
