// TENANT_REFRESH_SECONDS: records are kept for long, and an admin call's change still arrives as fast as any other.

import assert from "node:assert/strict";
import test from "node:test";
import { controlFor } from "./support/control.mjs";

const RECORD = { format: 1, roles: {}, flags: [], suspended: false };
const vars = { REFRESH_SECONDS: 30, TENANT_REFRESH_SECONDS: 600 };

async function setUp(t) {
  const gate = await controlFor(t, { faulty: true, vars, kv: { "tenant/acme": RECORD } });
  const token = await gate.token({ tenant: "acme", roles: ["reader"], exp: Date.now() / 1000 + 86_400 });
  /** The outcome of a request after this many seconds, and how often it read the tenant's record. */
  async function after(advanceSeconds) {
    await gate.faults({ advanceSeconds });
    const outcome = await gate.outcome("/docs", { token });
    return [outcome, (await gate.faults()).filter((key) => key === "tenant/acme").length];
  }
  assert.deepEqual(await after(0), ["200", 1]);
  return { gate, after };
}

test("a record that no admin call has changed is kept, and a direct write arrives in the end", async (t) => {
  const { gate, after } = await setUp(t);
  await gate.ok("PUT tenants/globex", { json: { flags: ["pro"] } });
  await gate.put("tenant/acme", { ...RECORD, suspended: true });
  for (let minute = 0; minute < 5; minute++) assert.deepEqual(await after(61), ["200", 0]);
  assert.deepEqual(await after(900), ["403 forbidden", 1]);
});

test("a suspension arrives as fast as any change, even if the first read of it is stale", async (t) => {
  const { gate, after } = await setUp(t);
  await gate.ok("PUT tenants/acme", { json: { suspended: true } });
  await gate.stored("state");
  const written = await gate.kv.get("tenant/acme");
  await gate.put("tenant/acme", RECORD);
  assert.deepEqual(await after(61), ["200", 1]);
  await gate.put("tenant/acme", written);
  assert.deepEqual(await after(61), ["403 forbidden", 1]);
  assert.deepEqual(await after(61), ["403 forbidden", 0]);
});

test("a change that is pushed out of `state` by many others still arrives", async (t) => {
  const { gate, after } = await setUp(t);
  await gate.ok("PUT tenants/acme", { json: { suspended: true } });
  // The ids have 64 KiB between them.
  for (let count = 0; count < 132; count++)
    await gate.ok(`PUT tenants/${`${count}`.padEnd(500, "x")}`, { json: {} });
  assert.ok((await gate.stored("state")).tenant_changes.recent.every(({ id }) => id !== "acme"));
  assert.deepEqual(await after(61), ["403 forbidden", 1]);
});

test("without the setting, a tenant's change leaves `state` alone", async (t) => {
  const gate = await controlFor(t);
  await gate.ok("PUT tenants/acme", { json: { suspended: true } });
  assert.equal(await gate.stored("state"), null);
});
