//! `cache = "shared"`: an answer that is the same for everyone who is allowed to have it.

use edgegate_settings::Settings;

/// The runtime holds back what a slow client has not yet read of a body that is also being stored.
const MAX_BYTES: u64 = 25 << 20;
const IDENTIFYING: [&str; 5] =
    ["authorization", "cookie", "x-api-key", "sec-websocket-protocol", "cf-access-authenticated-user-email"];

/// Adds lines to a forwarding plan, so that the origin cannot tell who asks.
pub(super) fn remove_identity(settings: &Settings, plan: &mut String) {
    plan.extend(
        IDENTIFYING.into_iter().chain(settings.issuers.token_headers()).flat_map(|name| ["\n", name]),
    );
}

/// Whether an answer with these `name:value` lines may be stored for other callers. The origin must say for how long.
pub(crate) fn may_store(status: u16, headers: &str) -> bool {
    let headers = headers.to_ascii_lowercase();
    let mut has_lifetime = false;
    for (name, value) in headers.lines().filter_map(|line| line.split_once(':')) {
        let mut items = value.split(',').map(|item| item.split('=').next().unwrap_or_default().trim());
        let is_personal = match name {
            "set-cookie" => true,
            // The cache does not tell variants apart. The identifying headers are never sent, so they make none.
            "vary" => {
                !items.all(|item| matches!(item, "" | "accept-encoding") || IDENTIFYING.contains(&item))
            }
            "cache-control" | "cdn-cache-control" | "cloudflare-cdn-cache-control" | "surrogate-control" => {
                has_lifetime |= items.clone().any(|item| matches!(item, "max-age" | "s-maxage"));
                items.any(|item| matches!(item, "private" | "no-store" | "no-cache"))
            }
            "content-length" => value.parse().map_or(true, |bytes: u64| bytes > MAX_BYTES),
            "content-type" => value.starts_with("text/event-stream"),
            _ => false,
        };
        if is_personal {
            return false;
        }
        has_lifetime |= name == "expires";
    }
    status == 200 && has_lifetime
}
