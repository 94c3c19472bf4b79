// The native command and its build for Node print the same bytes, end alike, and leave the same files.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import * as fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { folderFor, read, write } from "./support/folders.mjs";
import { gateFor, NATIVE_CLI, PORTABLE_CLI, ROOT } from "./support/gate.mjs";
import { listen } from "./support/servers.mjs";

const SAMPLES = Object.fromEntries(
  fs.readdirSync(path.join(ROOT, "policy")).map((name) => [name, read(ROOT, "policy", name)]),
);
const STARTER = SAMPLES["starter.toml"];

function shell(script, cwd, env) {
  return new Promise((resolve) => {
    const options = { cwd, env: { PATH: process.env.PATH, ...env }, encoding: "latin1", maxBuffer: 1 << 26 };
    const done = (error, stdout, stderr) => resolve({ script, code: error?.code ?? 0, stdout, stderr });
    execFile("sh", ["-c", `edgegate() { "$BUILD" "$@"; }; ${script}`], options, done).stdin.end();
  });
}

function contentOf(folder) {
  const entries = fs.readdirSync(folder, { recursive: true }).sort();
  return entries.map((name) => {
    const found = fs.lstatSync(path.join(folder, name));
    return [name, found.mode, found.isFile() && read(folder, name)];
  });
}

/** Each line is an exit code and a shell script. Both builds run them all, in a folder of the same path. */
async function assertAlike(t, files, lines, env = {}) {
  const folder = path.join(folderFor(t), "site");
  const runs = [];
  for (const BUILD of [NATIVE_CLI, PORTABLE_CLI]) {
    fs.rmSync(folder, { recursive: true, force: true });
    fs.mkdirSync(folder);
    write(folder, files);
    const results = [];
    for (const [, script] of lines) results.push(await shell(script, folder, { BUILD, ...env }));
    runs.push({ results, left: contentOf(folder) });
  }
  const [native, portable] = runs;
  for (const [index, [code]] of lines.entries()) {
    assert.deepEqual(portable.results[index], native.results[index]);
    assert.equal(native.results[index].code, code, JSON.stringify(native.results[index]));
  }
  assert.deepEqual(portable.left, native.left);
}

test("on policies", async (t) => {
  const files = {
    ...SAMPLES,
    "library.yaml": read(ROOT, "crates/cli/tests/fixtures/openapi/library.yaml"),
    "loans.json": read(ROOT, "crates/cli/tests/fixtures/openapi/loans.json"),
    "wide.toml": Buffer.from(`\ufeff${STARTER.replaceAll("\n", "\r\n")}`, "utf16le"),
    "größe 😀.toml": '[routes]\n"GET /größe/😀" = "nöne"\n',
    "deep.toml": `a = ${"[".repeat(5000)}`,
    "deep.yaml": `openapi: ${"[".repeat(5000)}`,
  };
  await assertAlike(t, files, [
    [0, "edgegate compile agent-platform.toml"],
    [0, "edgegate compile - --output table.json < wide.toml"],
    [0, "edgegate check agent-platform.toml supply-chain.toml graph-analytics.toml workplace-modules.toml"],
    [0, "edgegate test agent-platform.toml"],
    [0, "edgegate explain starter.toml 'GET /admin/users' --role viewer --json"],
    [3, "edgegate diff starter.toml agent-platform.toml --all --fail-on-gain"],
    [0, "edgegate matrix agent-platform.toml --html"],
    [0, "edgegate openapi import library.yaml"],
    [0, "edgegate schema"],
    [1, "edgegate check 'größe 😀.toml'"],
    [1, "edgegate check deep.toml"],
    [1, "edgegate openapi import deep.yaml"],
  ]);
});

test("on the command line and the environment", async (t) => {
  await assertAlike(t, SAMPLES, [
    [0, "edgegate --version"],
    [2, "edgegate"],
    [0, "edgegate publish --help"],
    [0, "EDGEGATE_URL=http://127.0.0.1:1 edgegate status --help"],
    [2, "edgegate chek"],
    [2, "edgegate check ''"],
    [2, "PORT=eighty edgegate dev"],
    [1, "EDGEGATE_URL=ftp://from.variable edgegate status"],
    [0, "edgegate completions zsh"],
  ]);
});

test("on files, their modes and their faults", async (t) => {
  await assertAlike(t, { "policy.toml": STARTER, "table.json": "", "public/index.html": "" }, [
    [0, "edgegate init gate --assets public --ci github"],
    [0, "edgegate init gate"],
    [0, "cd gate && edgegate test policy.toml"],
    [3, "cd gate && edgegate preflight policy.toml --local"],
    [0, "chmod 660 table.json && ln -s table.json link && edgegate compile policy.toml --output link"],
    [0, "edgegate compile policy.toml --output /dev/stdout | cat"],
    [0, "edgegate keygen --output key.json >/dev/null 2>&1 && ls -l key.json | cut -c1-10 && rm key.json"],
    [0, "edgegate matrix policy.toml --html | true"],
    [1, "edgegate keygen --output policy.toml"],
    [1, "edgegate check absent.toml"],
    [1, "edgegate check public"],
    [1, "edgegate check /dev/zero"],
    [1, "edgegate check - < /dev/zero"],
    [1, "edgegate compile policy.toml --output absent/table.json"],
    [1, "edgegate init policy.toml/gate"],
  ]);
});

test("on a running gate, and on servers that fail", async (t) => {
  const gate = await gateFor(t);
  const [rude, closed] = [await listen((request) => request.socket.destroy()), await listen(() => {})];
  t.after(rude.close);
  await closed.close();
  const lines = [
    [0, "edgegate doctor"],
    [3, `edgegate doctor --origin ${gate.origin.url}`],
    [0, "edgegate whoami"],
    [1, `edgegate status --url ${closed.url}`],
    [1, `edgegate status --url ${rude.url}`],
    [1, `edgegate status --url ${gate.origin.url}`],
  ];
  const EDGEGATE_TOKEN = await gate.token({ roles: ["viewer"] });
  await assertAlike(t, {}, lines, { EDGEGATE_URL: gate.url, EDGEGATE_TOKEN });
});
