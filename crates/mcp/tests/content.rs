//! Resources inside other results. A URI with "secret" in it is hidden.
#![allow(clippy::unwrap_used)]

use edgegate_mcp::{Filter, Kind, ListTooLarge, MAX_MESSAGE_BYTES};

const LINK: &str = r#"{"type":"resource_link","uri":"file:///secret","name":"n"}"#;
const EMBEDDED: &str = r#"{"type":"resource","resource":{"text":"t","uri":"file:///s\u0065cret"}}"#;
const SHOWN: &str = r#"{"type":"resource", "resource":{"uri":"file:///open","text":"secret"}}"#;

fn filtered(content_type: &str, body: &str) -> Result<String, ListTooLarge> {
    let visible = |kind, name: &str| kind == Kind::Resource && !name.contains("secret");
    let mut filter = Filter::new(200, content_type, None, visible).unwrap();
    let mut out = Vec::new();
    for piece in body.as_bytes().chunks(60_001) {
        out.extend(filter.push(piece)?);
    }
    out.extend(filter.finish());
    Ok(String::from_utf8(out).unwrap())
}

/// Each place of the protocol where content stands, with `@` for the items.
const PLACES: [&str; 4] = [
    r#"{"id":1,"result":{"content":[@],"structuredContent":{"uri":"secret"}}}"#,
    r#"{"id":1,"result":{"taskId":"7","result":{"content":[@]}}}"#,
    r#"[{"id":1,"Result":{"Content":[@]}}]"#,
    r#"{"method":"notifications/tasks","params":{"result":{"content":[@]}}}"#,
];

#[test]
fn a_hidden_resource_or_a_link_to_it_is_cut_out_and_the_rest_stays() {
    let mut cases: Vec<_> = PLACES
        .map(|place| (place.replace('@', &[LINK, SHOWN, EMBEDDED].join(",")), place.replace('@', SHOWN)))
        .into();
    let said = |content: &str| format!(r#"{{"role":"user","content":{content}}}"#);
    let nested = format!(r#"[{{"type":"tool_result","content":[{LINK}]}}]"#);
    for place in
        [r#"{"id":1,"result":{"messages":[@]}}"#, r#"{"id":1,"method":"m","params":{"messages":[@]}}"#]
    {
        let messages = [EMBEDDED, SHOWN, LINK, &nested].map(said).join(",");
        cases.push((place.replace('@', &messages), place.replace('@', &said(SHOWN))));
    }
    let folder = r#"{"id":1,"result":{"contents":[{"uri":"a","text":""}@]}}"#;
    cases.push((
        folder.replace('@', r#",{"uri":"a/secret"},{"uri":"a","uri":"secret"},{"uri":7}"#),
        folder.replace('@', ""),
    ));
    for (sent, expected) in cases {
        assert_eq!(filtered("application/json", &sent).unwrap(), expected);
        assert_eq!(
            filtered("text/event-stream", &format!("data: {sent}\n\n")).unwrap(),
            format!("data: {expected}\n\n")
        );
    }
}

#[test]
fn a_result_too_large_to_hold_is_broken_off_at_a_hidden_resource_alone() {
    let large = format!(
        r#"{{"type":"text","text":"{}","_meta":{{"uri":"secret"}}}}"#,
        "x".repeat(MAX_MESSAGE_BYTES + 2048)
    );
    for (place, item, passes) in
        [(PLACES[0], SHOWN, true), (PLACES[0], LINK, false), (PLACES[1], EMBEDDED, false)]
    {
        let json = place.replace('@', &[&large, item].join(","));
        let event = format!("data: {}\n\n", json.replace(r#""uri":"#, "\ndata: \"uri\"\ndata: :\ndata: "));
        for (content_type, body) in [("application/json", json), ("text/event-stream", event)] {
            assert_eq!(
                filtered(content_type, &body).ok().map(|out| out == body),
                passes.then_some(true),
                "{item}"
            );
        }
    }
}
