import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { test } from "node:test";

const CHECK = path.resolve(import.meta.dirname, "../../scripts/lib/layers.ts");

for (const [name, files, expected] of [
  [
    "a use of an earlier folder passes",
    { "api/a.rs": "use crate::http::{b::B, c};", "http/b.rs": "", "http/c.rs": "" },
    /^0/,
  ],
  [
    "a use of a later folder fails",
    { "http/b.rs": "use crate::{platform::x, api::{a::A}};", "platform/x.rs": "", "api/a.rs": "" },
    /^1.*http::b uses api::a/s,
  ],
  [
    "two files of one folder that use each other fail",
    { "http/a.rs": "use super::b::B;", "http/b.rs": "fn f() { crate::http::a::g() }" },
    /^1.*a circle: http::a > http::b > http::a/s,
  ],
]) {
  test(name, (t) => {
    const folder = mkdtempSync(path.join(tmpdir(), "edgegate-"));
    t.after(() => rmSync(folder, { recursive: true }));
    for (const [file, source] of Object.entries(files)) {
      mkdirSync(path.dirname(path.join(folder, file)), { recursive: true });
      writeFileSync(path.join(folder, file), source);
    }
    const { status, stderr } = spawnSync(process.execPath, [CHECK, folder], { encoding: "utf8" });
    assert.match(`${status}${stderr}`, expected);
  });
}
