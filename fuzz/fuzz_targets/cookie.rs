//! A cookie's value comes from cookies of its own name alone.
#![no_main]

use edgegate_token::cookies;

libfuzzer_sys::fuzz_target!(|header: &str| {
    let line = cookies::one_line(header);
    let value = cookies::read(&line, "s");
    let own: Vec<&str> = line.split(';').filter(|pair| pair.trim_ascii_start().starts_with('s')).collect();
    assert_eq!(cookies::read(&own.join(";"), "s"), value);
    assert!(value.is_none_or(|value| !value.is_empty() && !value.contains(';')));
});
