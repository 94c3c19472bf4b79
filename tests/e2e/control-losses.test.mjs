// What an operator was told is done stays done: through stale reads, direct writes, rollbacks and a full trail.

import assert from "node:assert/strict";
import test from "node:test";
import { controlFor, FAULTY_CONTROL, POLICY, STRICTER } from "./support/control.mjs";
import { compile } from "./support/gate.mjs";

/** While KV has `stale:KEY`, the Durable Object reads that in the place of `KEY`. "absent" stands for a miss. */
const STALE_CONTROL = `import { Control as Sound } from "./index.js";
  export { default } from "./index.js";
  export class Control extends Sound {
    constructor(state, env) {
      const kv = env.POLICY;
      const get = async (key, options) => {
        const stale = await kv.get("stale:" + key);
        return stale === "absent" ? null : kv.get(stale === null ? key : "stale:" + key, options);
      };
      const put = async (key, value) => {
        await kv.put(key, value);
        if (await kv.get("lose answers")) throw new Error("the answer was lost");
      };
      super(state, { ...env, POLICY: { get, put, delete: (key) => kv.delete(key) } });
    }
  }`;

/** Gives a function that makes the Durable Object read, from then on, what the key holds now. */
async function laterStale(gate, key) {
  await gate.stored(key);
  const value = (await gate.kv.get(key)) ?? "absent";
  return async () => {
    await gate.stored(key);
    await gate.put(`stale:${key}`, value);
  };
}

const revoked = (state) => state.revocations.map((entry) => entry.jti).sort();
const actions = async (gate) => (await gate.ok("GET audit")).events.map((event) => event.action).reverse();

for (const [what, kv, first, kept] of [
  ["a value that the object wrote", {}, "a", ["a", "b", "c"]],
  ["a miss", {}, undefined, ["b", "c"]],
  ["a direct write", { state: { format: 1, revocations: [{ jti: "a" }] } }, undefined, ["a", "b", "c"]],
]) {
  test(`a read that goes back to ${what} loses no revocation`, async (t) => {
    const gate = await controlFor(t, { entry: STALE_CONTROL, kv });
    if (first) await gate.ok("POST revocations", { json: { jti: first } });
    const goBack = await laterStale(gate, "state");
    await gate.ok("POST revocations", { json: { jti: "b" } });
    await goBack();
    assert.deepEqual((await gate.ok("POST revocations", { json: { jti: "c" } })).warnings, []);
    assert.deepEqual(revoked(await gate.stored("state")), kept);
    assert.ok((await actions(gate)).every((action) => action === "revocation.add"));
  });
}

test("a read that goes back lifts no suspension, and unpublishes no table", async (t) => {
  const kv = { "tenant/acme": { format: 1, flags: ["pro"] } };
  const gate = await controlFor(t, { entry: STALE_CONTROL, kv });
  const goBack = [await laterStale(gate, "tenant/acme"), await laterStale(gate, "policy")];
  await gate.ok("PUT tenants/acme", { json: { suspended: true } });
  await gate.ok("PUT policy", { body: compile(STRICTER, 102) });
  for (const step of goBack) await step();
  await gate.ok("PUT tenants/acme", { json: { flags: [] } });
  assert.equal((await gate.stored("tenant/acme")).suspended, true);
  const late = await gate.admin("PUT policy", { body: compile(POLICY, 101) });
  assert.equal(late.outcome, "409 stale_revision");
});

test("a window that was ended or replaced while KV was down stays so when a direct write edits it", async (t) => {
  const windows = (message) => ["ended", "replaced", "untouched"].map((id) => ({ id, message }));
  const kv = { fault: "write", state: { format: 1, maintenance: windows("Soon") } };
  const gate = await controlFor(t, { entry: FAULTY_CONTROL, kv });
  await gate.ok("DELETE maintenance/ended");
  await gate.ok("POST maintenance", { json: { id: "replaced", message: "Ours" } });
  await gate.put("state", { format: 1, maintenance: windows("Theirs") });
  await gate.kv.delete("fault");
  assert.deepEqual((await gate.stored("state")).maintenance, [
    { id: "untouched", message: "Theirs" },
    { id: "replaced", message: "Ours" },
  ]);
});

test("a window that reached KV unbeknown to the object stays ended too", async (t) => {
  const kv = { "lose answers": "yes", "stale:state": "absent" };
  const gate = await controlFor(t, { entry: STALE_CONTROL, kv });
  await gate.ok("POST maintenance", { json: { id: "w", message: "Soon" } });
  const state = await gate.kv.get("state", "json");
  await gate.ok("DELETE maintenance/w");
  state.maintenance[0].message = "Theirs";
  await gate.put("state", { ...state, revocations: [{ jti: "theirs" }] });
  await Promise.all(Object.keys(kv).map((key) => gate.kv.delete(key)));
  assert.deepEqual((await gate.stored("state")).maintenance, []);
});

test("a direct write may undo a change that KV has shown, and is reported", async (t) => {
  const gate = await controlFor(t);
  await gate.ok("POST revocations", { json: { jti: "a" } });
  await gate.stored("state");
  await gate.put("state", { format: 1, revocations: [{ jti: "theirs" }] });
  const answer = await gate.ok("POST revocations", { json: { jti: "b" } });
  assert.match(answer.warnings[0], /`state` was written directly/);
  assert.deepEqual(revoked(await gate.stored("state")), ["b", "theirs"]);
  assert.deepEqual(await actions(gate), ["revocation.add", "kv.adopt", "revocation.add"]);
});

test("a rollback asks for a revision where tables may have come and gone unseen", async (t) => {
  const gate = await controlFor(t);
  await gate.ok("GET status");
  await gate.put("policy", compile(STRICTER, 101));
  await gate.put("policy", compile(`${STRICTER}"GET /new" = "public"`, 102));
  for (const line of ["POST rollback", "GET policy?previous"]) {
    const refused = await gate.admin(line);
    assert.equal(refused.outcome, "409 conflict");
    assert.match(refused.json.detail, /before revision 102 is not known.*name the revision/);
  }
  assert.equal((await gate.stored("policy")).revision, 102);
  assert.equal((await gate.ok("GET history")).history[0].unknown_before, true);
  assert.equal((await gate.ok("POST rollback", { json: { revision: 100 } })).revision, 103);

  await gate.stored("policy");
  await gate.put("policy", compile(STRICTER, 104));
  assert.equal((await gate.ok("POST rollback")).restores, 103);
});

test("a rollback asks too after a publish during which KV could not be read", async (t) => {
  const gate = await controlFor(t, { entry: FAULTY_CONTROL });
  await gate.ok("GET status");
  await gate.put("fault", "read");
  await gate.put("policy", compile(STRICTER, 101));
  await gate.ok("PUT policy", { body: compile(STRICTER, 102) });
  assert.equal((await gate.admin("POST rollback")).outcome, "409 conflict");
});

test("a tenant's administrator pushes only their own events out of the trail", async (t) => {
  // The trail starts with room for 100 KB.
  const entry = `import { Control as Plain } from "./index.js";
    export { default } from "./index.js";
    export class Control extends Plain {
      constructor(state, env) {
        super(state, env);
        state.storage.sql.exec("INSERT OR IGNORE INTO texts VALUES ('audit', 0, '[1,1,${(256 << 20) - 100_000}]')");
      }
    }`;
  const gate = await controlFor(t, { entry });
  const edit = async (tenant, description) => {
    const token = await gate.token({ sub: tenant, tenant, roles: ["owner"] });
    await gate.ok(`PUT tenants/${tenant}`, { token, json: { roles: { clerk: { description } } } });
  };
  await gate.ok("PUT tenants/acme", { json: { flags: ["pro"] } });
  await edit("globex", "Pays the bills");
  // Each event has 500 KB, and a share holds 16 MiB.
  for (let count = 0; count < 36; count++) await edit("acme", `${count}`.padEnd(250_000));
  await gate.ok("POST revocations", { json: { jti: "a" } });

  const kept = [];
  for (let page = { next: 1_000 }; page.next; kept.push(...page.events)) {
    page = await gate.ok(`GET audit?before=${page.next}`);
  }
  const ids = (subject) => kept.filter((event) => event.subject === subject).map((event) => event.id);
  assert.deepEqual([ids("root"), ids("globex")], [[39, 1], [2]]);
  assert.deepEqual([ids("acme")[0], ids("acme").length], [38, 33]);
});

test("a new custom role is dated, and one that was there keeps its date or its lack of one", async (t) => {
  const roles = { old: {}, dated: { created_at: "2020-01-01T00:00:00Z" } };
  const gate = await controlFor(t, { kv: { "tenant/acme": { format: 1, roles } } });
  const token = await gate.token({ tenant: "acme", roles: ["owner"] });
  const start = Date.now() - 1_000;
  await gate.ok("PUT tenants/acme", { token, json: { roles: { old: {}, dated: {}, made: {} } } });
  const { made, ...others } = (await gate.stored("tenant/acme")).roles;
  assert.deepEqual(others, roles);
  assert.ok(start <= Date.parse(made.created_at) && Date.parse(made.created_at) <= Date.now());
});
