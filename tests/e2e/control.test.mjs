// The Durable Object as the one writer of KV: many callers, crashes, KV's failures and direct writes.

import assert from "node:assert/strict";
import diagnostics from "node:diagnostics_channel";
import { once } from "node:events";
import test from "node:test";
import { controlFor, FAULTY_CONTROL, POLICY, STRICTER, scratchFolder } from "./support/control.mjs";
import { compile } from "./support/gate.mjs";
import { eventually } from "./support/servers.mjs";

const children = [];
diagnostics.subscribe("child_process", ({ process }) => children.push(process));

const revoked = (state) => state.revocations.map((entry) => entry.jti).sort();
const actions = async (gate) => (await gate.ok("GET audit")).events.map((event) => event.action).reverse();

test("50 simultaneous changes all take effect", async (t) => {
  const gate = await controlFor(t);
  const ids = Array.from({ length: 25 }, (_, index) => `n${index}`).sort();
  await Promise.all(
    ids.flatMap((id) => [
      gate.ok("POST revocations", { json: { jti: id } }),
      gate.ok("POST maintenance", { json: { id, paths: [`/${id}`] } }),
    ]),
  );
  const state = await gate.stored("state");
  assert.deepEqual(revoked(state), ids);
  assert.deepEqual(state.maintenance.map((window) => window.id).sort(), ids);
  assert.equal((await gate.ok("GET audit?limit=100")).events.length, 50);
  for (const id of ids) {
    await gate.comesTo("503 maintenance", `/${id}`);
    await gate.comesTo("401 revoked_token", "/docs", { token: await gate.token({ jti: id }) });
  }
});

test("of simultaneous publishes of one revision, exactly one wins", async (t) => {
  const gate = await controlFor(t);
  const tables = ["a", "b", "c", "d"].map((name) => compile(`${POLICY}"GET /${name}" = "public"`, 101));
  const answers = await Promise.all(tables.map((body) => gate.admin("PUT policy", { body })));
  const winners = tables.filter((_, index) => answers[index].status === 200);
  assert.deepEqual([await gate.stored("policy")], winners.map(JSON.parse));
});

test("killing the runtime after an acknowledgement loses no change, even one that KV had not taken", async (t) => {
  const shared = { resourcePersistencePath: scratchFolder() };
  const first = await controlFor(t, { shared, entry: FAULTY_CONTROL, kv: { fault: "write" } });
  const workerd = children.findLast((child) => child.spawnfile?.includes("workerd"));
  await first.ok("PUT policy", { body: compile(STRICTER, 101) });
  await first.ok("PUT tenants/acme", { json: { suspended: true } });
  assert.equal(await first.kv.get("tenant/acme"), null);
  await Promise.all(["a", "b", "c"].map((jti) => first.ok("POST revocations", { json: { jti } })));
  workerd.kill("SIGKILL");
  await once(workerd, "exit");
  await first.runtime.dispose();

  // No admin call wakes the object: its alarm does.
  const second = await controlFor(t, { shared, policy: undefined });
  await eventually(async () => {
    assert.deepEqual(revoked(await second.kv.get("state", "json")), ["a", "b", "c"]);
    assert.equal((await second.kv.get("policy", "json")).revision, 101);
    assert.equal((await second.kv.get("tenant/acme", "json")).suspended, true);
  }, 60_000);
  assert.equal((await actions(second)).length, 5);
});

test("a change that KV refuses is reported, and written once KV is back", async (t) => {
  const gate = await controlFor(t, { entry: FAULTY_CONTROL, kv: { fault: "write" } });
  const answer = await gate.ok("POST revocations", { json: { jti: "a" } });
  assert.equal(answer.kv, "failing");
  assert.match(answer.warnings[0], /KV cannot write/);
  assert.deepEqual((await gate.ok("GET status")).pending, [{ key: "state", error: "KV cannot write" }]);
  await gate.event({ event: "kv_failure" });

  await gate.put("fault", "read");
  assert.equal((await gate.ok("POST revocations", { json: { jti: "b" } })).kv, "failing");
  const unread = await gate.admin("PUT tenants/acme", { json: {} });
  assert.equal(unread.outcome, "503 control_unavailable");

  await gate.kv.delete("fault");
  await eventually(async () => assert.deepEqual(revoked(await gate.kv.get("state", "json")), ["a", "b"]));
});

test("what is written to KV directly, before or between calls, is kept and reported", async (t) => {
  const gate = await controlFor(t, { kv: { state: { format: 1, revocations: [{ jti: "before" }] } } });
  assert.deepEqual((await gate.ok("POST revocations", { json: { jti: "a" } })).warnings, []);
  assert.deepEqual(revoked(await gate.stored("state")), ["a", "before"]);

  // Not the very bytes that the object replaced, which would be a stale read.
  await gate.put("state", { revocations: [{ jti: "before" }], format: 1 });
  const answer = await gate.ok("POST revocations", { json: { jti: "b" } });
  assert.match(answer.warnings[0], /`state` was written directly/);
  assert.deepEqual(revoked(await gate.stored("state")), ["b", "before"]);

  await gate.put("policy", compile(STRICTER, 200));
  assert.equal(
    (await gate.admin("PUT policy", { body: compile(POLICY, 150) })).outcome,
    "409 stale_revision",
  );
  assert.deepEqual((await gate.ok("POST rollback", { json: { revision: 100 } })).revision, 201);
  assert.deepEqual(await actions(gate), [
    "revocation.add",
    "kv.adopt",
    "revocation.add",
    "kv.adopt",
    "policy.rollback",
  ]);
});

test("a direct write is merged with a change that is still waiting for KV", async (t) => {
  const state = { format: 1, revocations: [{ jti: "theirs to remove" }, { jti: "ours" }] };
  const gate = await controlFor(t, { entry: FAULTY_CONTROL, kv: { fault: "write", state } });
  await gate.ok("DELETE revocations?jti=ours");
  await gate.ok("POST revocations", { json: { jti: "new" } });
  await gate.ok("PUT tenants/acme", { json: { flags: ["pro"] } });
  await gate.put("state", {
    format: 1,
    maintenance: [{ id: "w" }],
    revocations: [{ jti: "ours" }, { jti: "added" }],
  });
  await gate.put("tenant/acme", { format: 1, suspended: true });
  await gate.kv.delete("fault");

  const merged = await gate.stored("state");
  assert.deepEqual([revoked(merged), merged.maintenance], [["added", "new"], [{ id: "w" }]]);
  assert.deepEqual(await gate.stored("tenant/acme"), {
    format: 1,
    roles: {},
    flags: ["pro"],
    suspended: true,
  });
  assert.deepEqual((await actions(gate)).slice(3), ["kv.merge", "kv.merge"]);
});

test("an unusable direct write is overwritten with a warning, and one of a later format only by force", async (t) => {
  const gate = await controlFor(t);
  await gate.ok("POST revocations", { json: { jti: "a" } });
  await gate.stored("state");
  await gate.put("state", "{oops");
  assert.match((await gate.ok("GET status")).warnings[0], /cannot use what the KV key `state` holds/);
  assert.match(
    (await gate.ok("POST revocations", { json: { jti: "b" } })).warnings[0],
    /overwrites a direct write/,
  );
  assert.deepEqual(revoked(await gate.stored("state")), ["a", "b"]);
  assert.equal((await gate.event({ action: "kv.unusable" })).after.text, "{oops");

  await gate.put("state", { format: 2 });
  assert.equal((await gate.admin("POST revocations", { json: { jti: "c" } })).outcome, "409 conflict");
  assert.deepEqual(await gate.stored("state"), { format: 2 });
  await gate.ok("POST revocations?force", { json: { jti: "c" } });
  assert.deepEqual(revoked(await gate.stored("state")), ["a", "b", "c"]);

  await gate.put("tenant/acme", '{"format":1,"suspended":tru}');
  const token = await gate.token({ tenant: "acme", roles: ["owner"] });
  assert.notEqual((await gate.admin("PUT tenants/acme?force", { token, json: {} })).status, 200);
});
