// Code that skips a check must not compile.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { test } from "node:test";

const root = path.resolve(import.meta.dirname, "../..");
const read = (name) => readFileSync(path.join(import.meta.dirname, name), "utf8");
const file = path.join(root, "target", "attempt.rs");

/** The codes of the compiler's errors, once the source is part of the Worker's crate. */
function errors(source) {
  mkdirSync(path.dirname(file), { recursive: true });
  writeFileSync(file, read("prelude.rs") + source);
  const command =
    "rustc --locked --package edgegate --lib --profile check --message-format json -- --cfg attempt";
  const env = { ...process.env, EDGEGATE_ATTEMPT: file };
  const run = spawnSync("cargo", command.split(" "), {
    cwd: root,
    env,
    encoding: "utf8",
    maxBuffer: 1 << 26,
  });
  const messages = run.stdout.split("\n").flatMap((line) => (line && JSON.parse(line).message) || []);
  const codes = messages
    .filter(({ level }) => level === "error")
    .map((error) => error.code?.code ?? error.message);
  assert.equal(run.status === 0, codes.length === 0, run.stderr);
  return codes;
}

for (const [, code, name, source] of read("attempts.rs").matchAll(
  /^\/\/ (no error|E\d+): (.+)\n([\s\S]+?^})/gm,
)) {
  test(`${code}: ${name}`, () => assert.deepEqual(errors(source), code === "no error" ? [] : [code]));
}
