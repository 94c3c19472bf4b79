// The admin endpoints with apps, guards and rate limits, and what an interface on top of them needs.

import assert from "node:assert/strict";
import test from "node:test";
import { command, expect } from "./support/command.mjs";
import { CONTROL, controlFor, FAULTY_CONTROL, POLICY } from "./support/control.mjs";
import { compile } from "./support/gate.mjs";
import { startOrigin } from "./support/servers.mjs";

const LIMITED = `${POLICY}"GET /api" = { require = "doc:read", rate_limit = "api" }
[rate_limits]
api = { requests = 100, seconds = 60, per = "tenant" }`;
const LIMITER = { className: "Limiter", useSQLite: true };

test("only a holder of cross_tenant writes a tenant's rate limits, and an edit of roles keeps them", async (t) => {
  const gate = await controlFor(t, { policy: LIMITED });
  const token = await gate.token({ tenant: "acme", roles: ["owner"] });
  await gate.ok("PUT tenants/acme", { json: { rate_limits: { api: 5 } } });
  for (const rate_limits of [{ api: 1000 }, {}]) {
    assert.equal((await gate.admin("PUT tenants/acme?force", { token, json: { rate_limits } })).status, 403);
  }
  await gate.ok("PUT tenants/acme", { token, json: { roles: { clerk: {} } } });
  assert.deepEqual((await gate.stored("tenant/acme")).rate_limits, { api: 5 });
  const misspelt = await gate.admin("PUT tenants/acme", { json: { rate_limits: { apy: 5 } } });
  assert.match(misspelt.json.detail, /no rate limit `apy`/);
});

test("a table with limits is published only where LIMITER is bound, and the refusal says what to add", async (t) => {
  const body = compile(LIMITED, 101);
  const gate = await controlFor(t);
  const refused = await gate.admin("PUT policy?force", { body });
  assert.equal(refused.outcome, "409 conflict");
  assert.match(refused.json.detail, /name = "LIMITER".*new_sqlite_classes = \["Limiter"\].*export `Limiter`/);
  await gate.ok("PUT policy?shadow", { body });
  assert.equal((await gate.admin("POST shadow/promote")).outcome, "409 conflict");
  const bound = await controlFor(t, { worker: { durableObjects: { ...CONTROL.durableObjects, LIMITER } } });
  await bound.ok("PUT policy", { body });
});

test("a window for one app leaves the others open", async (t) => {
  const origin = await startOrigin();
  const policy = `${POLICY}[apps.wiki.routes]\n"GET /wiki/**" = "doc:read"`;
  const gate = await controlFor(t, {
    policy,
    origin,
    vars: { APPS: [{ name: "wiki", path: "/wiki", origin: origin.url }] },
  });
  const run = (words) => command(words, { env: { EDGEGATE_URL: gate.url, EDGEGATE_TOKEN: gate.root } });
  await expect(1, /`wikki` is not one of the gate's apps; it has wiki/, run("maintenance start --app wikki"));
  await expect(0, /open until it is ended; in wiki\n/, run("maintenance start --app wiki"));
  await gate.comesTo("503 maintenance", "/wiki/home");
  assert.equal(await gate.outcome("/docs", { token: gate.root }), "200");
  assert.deepEqual((await gate.ok("GET status")).maintenance[0].apps, ["wiki"]);
});

test("a table whose guard would refuse its publisher is a lock-out", async (t) => {
  const gate = await controlFor(t);
  const body = compile(
    `${POLICY}[conditions]\nops = { claim = "/team", values = ["ops"] }
    [guards]\n"/.edgegate/admin/**" = { when = ["ops"] }`,
    101,
  );
  assert.match((await gate.admin("PUT policy", { body })).json.detail, /a guard .* would refuse you/);
  await gate.ok("PUT policy", { body, token: await gate.token({ roles: ["root"], team: "ops" }) });
});

test("an operator who acts on what has since changed gets a conflict", async (t) => {
  const gate = await controlFor(t);
  await gate.ok("POST revocations", { json: { subject: "bo" } });
  const [windows, revocations] = [await gate.ok("GET maintenance"), await gate.ok("GET revocations")];
  await gate.ok("POST revocations", { json: { subject: "bo", block: true } });
  await gate.ok(`POST maintenance?if_version=${windows.version}`, { json: { id: "w", message: "First" } });
  const { shadow } = await gate.ok("PUT policy?shadow&if_shadow=", { body: compile(POLICY, 101) });
  for (const [line, request] of [
    [`POST maintenance?if_version=${windows.version}`, { json: { id: "w", message: "Second" } }],
    [`DELETE maintenance/w?if_version=${windows.version}`],
    [`DELETE revocations?subject=bo&if_version=${revocations.version}`],
    ["PUT policy?shadow&if_shadow=", { body: compile(POLICY, 102) }],
    ["DELETE shadow?if_shadow=another"],
  ]) {
    assert.equal((await gate.admin(line, request)).outcome, "409 conflict", line);
  }
  await gate.ok(`DELETE shadow?if_shadow=${shadow.id}`);
  await gate.ok(`DELETE revocations?subject=bo&if_version=${(await gate.ok("GET revocations")).version}`);
});

test("the trail is filtered, tenants are searched, and a table is found by its number", async (t) => {
  const gate = await controlFor(t, {
    kv: { "tenant/Acme-North": { format: 1 }, "tenant/globex": { format: 1 } },
  });
  const token = await gate.token({ sub: "olga", roles: ["root"] });
  await gate.ok("PUT tenants/acme", { token, json: { flags: ["pro"] } });
  await gate.ok("POST maintenance", { json: { id: "w", paths: ["/x"] } });
  await gate.ok("DELETE maintenance/w", { token });
  for (const [query, ids] of [
    ["person=olga", [3, 1]],
    ["action=maintenance", [3, 2]],
    ["action=maintenance.end&person=root", []],
    ["key=tenant/acme", [1]],
    ["since=2020-01-01T00:00:00Z&until=2099-01-01T00:00:00Z", [3, 2, 1]],
    ["since=2099-01-01T00:00:00Z", []],
    ["until=2020-01-01T00:00:00Z", []],
  ]) {
    const page = await gate.ok(`GET audit?${query}`);
    assert.deepEqual([page.events.map((event) => event.id), page.next], [ids, null], query);
  }
  assert.match((await gate.admin("GET audit?since=monday")).json.detail, /`since` must be a time/);
  assert.deepEqual((await gate.ok("GET tenants?search=ACME")).tenants, ["Acme-North", "acme"]);
  const [{ number }] = (await gate.ok("GET history")).history;
  assert.deepEqual(await gate.ok(`GET policy?number=${number}`), JSON.parse(compile(POLICY)));
});

test("a tenant's administrator learns what a role may hold and would open, and nothing more", async (t) => {
  const gate = await controlFor(t, { entry: FAULTY_CONTROL, kv: { fault: "write" } });
  const token = await gate.token({ tenant: "acme", roles: ["owner"] });
  const rights = Object.entries(await gate.ok("GET rights", { token })).filter(([, value]) => value);
  assert.deepEqual(Object.fromEntries(rights), { tenants: true, tenant: "acme" });
  assert.deepEqual(await gate.ok("GET tenants/acme/role-options", { token }), {
    permissions: ["doc:read", "doc:write"],
    roles: { reader: ["doc:read"] },
  });
  const preview = (name, role) => gate.ok("POST tenants/acme/role-preview", { token, json: { name, role } });
  assert.deepEqual(await preview("author", { grants: ["doc:write"] }), {
    permissions: ["doc:write"],
    routes: ["POST /docs"],
    guards: [],
    problems: [],
  });
  const taken = await preview("root", {});
  assert.deepEqual([taken.permissions, taken.problems], [[], ["the policy has a role of this name"]]);

  const { kv_keys } = await gate.ok("PUT tenants/acme", { token, json: { roles: { author: {} } } });
  assert.deepEqual(await gate.ok(`GET pending?key=${kv_keys}`, { token }), { kv: "failing" });
  for (const line of [
    "GET tenants/globex/role-options",
    "GET pending?key=tenant/globex",
    "GET pending?key=policy",
  ]) {
    assert.equal((await gate.admin(line, { token })).outcome, "403 forbidden", line);
  }
  const reader = await gate.token({ roles: ["reader"] });
  assert.equal((await gate.admin("GET rights", { token: reader })).outcome, "403 forbidden");
});
