//! No header panics or becomes two, and a browser follows a mapped `Location` to the public site alone.
#![no_main]
#![allow(dead_code, reason = "the Worker uses more of its files")]

#[path = "../../src/proxy/addresses.rs"]
mod addresses;
#[path = "../../src/http/head.rs"]
mod head;
/// Where the Worker has it.
mod http {
    pub(crate) use crate::head;
}

use addresses::AddressMap;
use url::Url;

const PAIRS: [(&str, &str); 3] = [
    ("https://origin.example", "https://public.example"),
    ("https://origin.example/base", "https://public.example"),
    ("http://origin.example:8080", "https://public.example/wiki"),
];

libfuzzer_sys::fuzz_target!(|headers: &str| {
    // The runtime lets no other control character into a header.
    if headers.contains(|it: char| it.is_ascii_control() && !matches!(it, '\t' | '\n')) {
        return;
    }
    let fields = |text: &str| text.lines().filter(|line| line.contains(':')).count();
    for (from, to) in PAIRS {
        let (map, public) = (AddressMap::new(from, to), Url::parse(to).unwrap());
        let _ = map.of_own_site(headers);
        let Some(mapped) = map.answer(headers) else { continue };
        assert_eq!(fields(&mapped), fields(headers));
        let changed = mapped.lines().filter(|line| !headers.lines().any(|sent| sent == *line));
        for location in changed.filter_map(|line| line.strip_prefix("location:")) {
            assert_eq!(public.join(location).unwrap().host(), public.host(), "{location:?}");
        }
    }
});
