// The table in force and a shadow share one isolate's memory.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import test from "node:test";
import { controlFor, POLICY } from "./support/control.mjs";
import { compile, gateFor } from "./support/gate.mjs";
import { eventually } from "./support/servers.mjs";

const ENTRY = readFileSync(new URL("support/memory-entry.js", import.meta.url), "utf8");

/** A table that also has these paths, and lists `/only/<revision>`. */
function tableWith(revision, count, path) {
  const table = JSON.parse(compile(POLICY, revision));
  for (let n = 0; n < count; n++) table.routes[`GET ${path(n)}`] = table.routes["GET /docs"];
  table.routes[`GET /only/${revision}`] = table.routes["GET /docs"];
  return JSON.stringify(table);
}
const long = (revision, count) => tableWith(revision, count, (n) => `/r${n}/v/{id}/${"x".repeat(379)}`);
const deep = (revision, count) => tableWith(revision, count, (n) => `/r${n}${"/a".repeat(63)}`);

async function beside(t, policy, shadow) {
  const kv = { policy, shadow, state: { format: 1, shadow: { revision: 102 } } };
  const gate = await gateFor(t, { entry: ENTRY, kv });
  const token = await gate.token({ roles: ["reader"] });
  const event = await eventually(async () => {
    assert.equal(await gate.outcome("/only/101", { token }), "200");
    const found = gate.events().find(({ event }) => event === "shadow" || event === "kv_failure");
    assert.ok(found);
    return found;
  }, 120_000);
  const mebibytes = (await gate.send("/memory")).json >> 20;
  t.diagnostic(`${mebibytes} MiB of WASM memory`);
  assert.ok(mebibytes < 72, `${mebibytes} MiB`);
  return event;
}

for (const [shape, table, largest, half] of [
  ["long", long, 19_990, 11_500],
  ["deep", deep, 3_700, 1_850],
]) {
  test(`a shadow of ${shape} paths is compared while both tables fit, and skipped with a notice past that`, async (t) => {
    assert.equal((await beside(t, table(101, half), table(102, half))).event, "shadow");
    const skipped = await beside(t, table(101, largest), table(102, largest));
    assert.match(skipped.message, /`shadow`.* MiB of memory/);
  });
}

test("a table or a shadow that would not fit is refused when it is published", async (t) => {
  const gate = await controlFor(t, { vars: { REFRESH_SECONDS: 3_600 } });
  const tooDeep = await gate.admin("PUT policy", { body: deep(101, 19_990) });
  assert.deepEqual([tooDeep.status, /MiB of memory.*96 MiB/.test(tooDeep.json.detail)], [400, true]);
  await gate.ok("PUT policy", { body: deep(101, 2_000) });
  const shadow = await gate.admin("PUT policy?shadow", { body: deep(102, 2_000) });
  assert.deepEqual([shadow.status, /48 MiB/.test(shadow.json.detail)], [409, true]);
  await gate.ok("PUT policy?shadow", { body: deep(102, 1_000) });
});
