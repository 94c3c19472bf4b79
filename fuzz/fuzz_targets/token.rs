//! No token or key set panics, and no token passes without the secret.
#![no_main]

use base64ct::{Base64UrlUnpadded, Encoding};
use edgegate_token::{Issuers, KeySet, Untrusted, UntrustedLogout};

thread_local! {
    static ISSUERS: Issuers = {
        let settings = serde_json::json!([{
            "issuer": "i", "audience": "a", "secret": "S",
            "introspection": { "client_id": "c", "client_secret": "S", "url": "https://i.example" },
        }]);
        Issuers::parse(&settings, |_| Some("s".repeat(64))).unwrap()
    };
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let _ = KeySet::parse(input);
    ISSUERS.with(|issuers| {
        let (issuer, introspection) = issuers.introspecting().unwrap();
        if let Ok(identity) = introspection.identity(issuer, 200, input, 1_000) {
            assert_eq!(identity.claims().texts("/active"), ["true"]);
        }
    });
    // Lines become the token's parts, so that the fuzzer edits JSON and not its base64.
    let parts: Vec<String> =
        input.split(|&byte| byte == b'\n').map(Base64UrlUnpadded::encode_string).collect();
    for token in [&parts.join("."), &*String::from_utf8_lossy(input)] {
        ISSUERS.with(|issuers| {
            let checked = Untrusted::parse(token, issuers).and_then(|token| token.check_claims(1_000));
            assert!(!checked.and_then(|token| token.verify_hmac()).unwrap_err().to_string().contains('\n'));
            let logout = UntrustedLogout::parse(token, issuers).and_then(|token| token.check_claims(1_000));
            assert!(logout.and_then(|token| token.verify_hmac()).is_err());
        });
    }
});
