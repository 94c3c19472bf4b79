//! The files of a description, as JSON values, and the `$ref`s between them.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use percent_encoding::percent_decode_str;
use serde_json::Value;
use serde_saphyr::NonFiniteFloatPolicy;

use crate::failure::Failure;
use crate::files;
use crate::host;

const MAX_FILE_BYTES: usize = 128 << 20;
const MAX_REFERENCE_HOPS: usize = 32;

/// One parsed file.
pub(super) struct Document {
    path: PathBuf,
    pub(super) root: Value,
}

/// An object with its `$ref` followed, and the file that its own references start from.
pub(super) struct Resolved {
    pub(super) document: Rc<Document>,
    pub(super) fields: serde_json::Map<String, Value>,
}

/// Reads each file once, however often it is referred to.
#[derive(Default)]
pub(super) struct Documents {
    loaded: HashMap<PathBuf, Result<Rc<Document>, String>>,
}

impl Documents {
    pub(super) fn load(&mut self, path: &Path) -> Result<Rc<Document>, String> {
        let identity = host::fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let read = || {
            let text = files::read_text(path, MAX_FILE_BYTES).map_err(Failure::into_message)?;
            let root = parse(path, &text).map_err(|error| format!("{}: {error}", path.display()))?;
            Ok(Rc::new(Document { path: path.to_owned(), root }))
        };
        self.loaded.entry(identity).or_insert_with(read).clone()
    }

    /// Follows `value`'s chain of references. A field beside a `$ref` wins over the target's.
    pub(super) fn resolve(&mut self, document: &Rc<Document>, value: &Value) -> Result<Resolved, String> {
        let mut fields = value.as_object().ok_or("it is not an object")?.clone();
        let mut document = Rc::clone(document);
        for _ in 0..MAX_REFERENCE_HOPS {
            let Some(reference) = fields.remove("$ref") else { return Ok(Resolved { document, fields }) };
            let reference = reference.as_str().ok_or("its $ref is not a string")?;
            let (file, pointer) = reference.split_once('#').unwrap_or((reference, ""));
            if !file.is_empty() {
                document = self.load_beside(&document, file)?;
            }
            let target = document.root.pointer(&percent_decode_str(pointer).decode_utf8_lossy());
            let target = target.and_then(Value::as_object);
            for (key, value) in target.ok_or_else(|| format!("$ref {reference} leads to no object"))? {
                fields.entry(key).or_insert_with(|| value.clone());
            }
        }
        Err("its $ref goes round in a circle".to_owned())
    }

    fn load_beside(&mut self, from: &Document, file: &str) -> Result<Rc<Document>, String> {
        let relative = host::path::from_text(&percent_decode_str(file).decode_utf8_lossy());
        if file.contains("://") || host::path::is_absolute(&relative) {
            return Err(format!("$ref {file} is not a relative file, and nothing is fetched"));
        }
        let path = from.path.parent().unwrap_or(Path::new("")).join(relative);
        if !host::fs::is_file(&path) {
            return Err(format!("$ref {file} is not a file"));
        }
        self.load(&path)
    }
}

fn parse(path: &Path, text: &str) -> Result<Value, String> {
    if text.trim().is_empty() {
        return Err("it is empty".to_owned());
    }
    if text.trim_start().starts_with('{') || path.extension().is_some_and(|end| end == "json") {
        // YAML may begin with a brace too, but JSON's complaint is the likelier to help.
        return serde_json::from_str(text)
            .or_else(|error| parse_yaml(text).map_err(|_| format!("invalid JSON: {error}")));
    }
    parse_yaml(text).map_err(|error| format!("invalid YAML: {error}"))
}

fn parse_yaml(text: &str) -> Result<Value, serde_saphyr::Error> {
    // The library's budgets suit configuration files. The file's size bounds these ones here;
    // its limits on depth and on expanding aliases stay.
    let options = serde_saphyr::options! {
        budget: serde_saphyr::budget! {
            max_events: usize::MAX,
            max_nodes: usize::MAX,
            max_total_scalar_bytes: 2 * MAX_FILE_BYTES,
            max_aliases: 1_000_000,
            max_merge_keys: 1_000_000,
            enforce_alias_anchor_ratio: false,
            max_depth: 128,
        },
        strict_booleans: true,
        non_finite_float_policy: NonFiniteFloatPolicy::AsString,
        with_snippet: false,
    };
    serde_saphyr::from_str_with_options(text, options)
}
