import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { gateFor } from "./support/gate.mjs";
import { DOCS_POLICY } from "./support/policies.mjs";

const names = (count, name) => Array.from({ length: count }, (_, index) => name(index));
const role = {
  description: "Works on the documents of one team",
  inherits: ["viewer"],
  grants: ["doc:read", "doc:write"],
};
const ordinary = { format: 1, roles: Object.fromEntries(names(150, (index) => [`Team ${index}`, role])) };
/** As many allocations as 256 KiB of JSON can ask for. */
const bulky = { format: 1, migrations: names(60_000, () => "m") };

async function gateWith(t, count, record, options) {
  const tenants = names(count, (index) => `t${index}`);
  const kv = { ...options.kv, ...Object.fromEntries(tenants.map((tenant) => [`tenant/${tenant}`, record])) };
  const gate = await gateFor(t, {
    policy: DOCS_POLICY,
    ...options,
    kv,
    vars: { REFRESH_SECONDS: 3_600, ...options.vars },
  });
  const tokens = await Promise.all(tenants.map((tenant) => gate.token({ tenant })));
  const useAll = async () => {
    for (const token of tokens) assert.equal(await gate.outcome("/any", { token }), "200");
  };
  return { gate, useAll };
}

test("100 tenants with 17 KB records, used in turn, are read once and outlast an outage", async (t) => {
  assert.ok(JSON.stringify(ordinary).length > 17_000);
  const { gate, useAll } = await gateWith(t, 100, ordinary, { faulty: true });
  await useAll();
  await gate.faults({ kvDown: [""] });
  await useAll();
  assert.deepEqual(await gate.faults(), []);
});

test("a suspension is not forgotten when its record has to make room", async (t) => {
  const kv = { "tenant/out": { format: 1, suspended: true } };
  const { gate, useAll } = await gateWith(t, 20, bulky, {
    faulty: true,
    kv,
    vars: { KV_FAILURE: "compiled" },
  });
  const token = await gate.token({ tenant: "out" });
  assert.equal(await gate.outcome("/any", { token }), "403 forbidden");
  await useAll();
  await gate.faults({ kvDown: ["tenant/"] });
  assert.equal(await gate.outcome("/any", { token }), "403 forbidden");
  assert.deepEqual(await gate.faults({ kvDown: [], advanceSeconds: 10 }), ["tenant/out"]);
  await gate.put("tenant/out", { format: 1 });
  assert.equal(await gate.outcome("/any", { token }), "200");
});

test("the largest records do not take the cache past its bound", async (t) => {
  const entry = readFileSync(new URL("support/memory-entry.js", import.meta.url), "utf8");
  const { gate, useAll } = await gateWith(t, 40, bulky, { entry });
  await useAll();
  const bytes = (await gate.send("/memory")).json;
  assert.ok(bytes < 24 << 20, `${bytes} bytes`);
});
