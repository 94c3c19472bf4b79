//! No API key panics, and `edgegate login` sends a browser nowhere but to this machine.
#![no_main]

use edgegate_control::api_key::ApiKey;
use edgegate_token::Loopback;
use url::Url;

libfuzzer_sys::fuzz_target!(|input: &str| {
    let _ = ApiKey::parse(input).map(|key| key.proof());
    if let Ok(loopback) = Loopback::from_query(input)
        && let Ok(url) = Url::parse(&loopback.address(&[("code", "c")]))
    {
        assert!(matches!(url.host_str(), Some("127.0.0.1" | "[::1]")), "{url}");
    }
});
