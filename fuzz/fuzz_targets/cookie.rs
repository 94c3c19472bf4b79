//! A cookie's value comes from cookies of its own name alone.
#![no_main]

use edgegate_token::cookies;

libfuzzer_sys::fuzz_target!(|header: &str| {
    let value = cookies::read(header, "s");
    let line = cookies::one_line(header);
    let own: Vec<&str> = line.split(';').filter(|pair| pair.trim_ascii_start().starts_with('s')).collect();
    // A join that was passed over within quotes may be none once its neighbours are gone.
    if !own.iter().any(|pair| pair.contains(", ")) {
        assert_eq!(cookies::read(&own.join(";"), "s"), value);
    }
    assert!(value.is_none_or(|value| !value.is_empty() && !value.contains(';')));
});
