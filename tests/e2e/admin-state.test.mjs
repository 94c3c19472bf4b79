// Maintenance windows, revocations and tenants' records, through the admin endpoints.

import assert from "node:assert/strict";
import test from "node:test";
import { controlFor } from "./support/control.mjs";
import { seconds } from "./support/issuer.mjs";

const at = (unix) => new Date(unix * 1000).toISOString();
const unix = (time) => Date.parse(time) / 1000;

test("a window closes the site until it is ended by the id that it was given", async (t) => {
  const gate = await controlFor(t);
  const { id, open } = await gate.ok("POST maintenance", { json: { message: "Back soon" } });
  assert.equal(open, true);
  await gate.comesTo("503 maintenance", "/docs", { token: gate.root });
  assert.deepEqual((await gate.ok("GET status")).maintenance, [{ id, message: "Back soon", open }]);
  await gate.ok(`DELETE maintenance/${id}`);
  await gate.comesTo("200", "/docs", { token: gate.root });
  assert.equal((await gate.admin(`DELETE maintenance/${id}`)).outcome, "404 not_found");
});

test("a window or revocation that would do nothing is refused, with the cause", async (t) => {
  const gate = await controlFor(t);
  const now = seconds();
  for (const [name, json, cause] of [
    ["maintenance", [], /JSON object/],
    ["maintenance", { path: "/x" }, /unknown key `path`/],
    ["maintenance", { id: ".." }, /id is 1 to 64/],
    ["maintenance", { id: "" }, /id is 1 to 64/],
    ["maintenance", { ends_at: "tomorrow" }, /RFC 3339/],
    ["maintenance", { ends_at: at(now - 60) }, /in the past/],
    ["maintenance", { starts_at: at(now + 900), ends_at: at(now + 600) }, /end after it starts/],
    ["maintenance", { paths: ["docs"] }, /window `/],
    ["maintenance", { suspend: ["doc:reed"] }, /`doc:reed`.*matches no permission/],
    ["revocations", {}, /either/],
    ["revocations", { jti: "a", subject: "b" }, /either/],
    ["revocations", { subject: "" }, /1 to 1024 bytes/],
    ["revocations", { jti: gate.root }, /whole token/],
    ["revocations", { subject: "b", issuer: "https://other.example/" }, /trusted issuers/],
  ]) {
    const answer = await gate.admin(`POST ${name}`, { json });
    assert.equal(answer.outcome, "400 bad_request", JSON.stringify(json));
    assert.match(answer.json.detail, cause);
  }
  const long = await gate.admin("POST maintenance", { json: { message: "x".repeat(20_000) } });
  assert.equal(long.outcome, "413 too_large");
  assert.equal(await gate.stored("state"), null);
  assert.ok(!gate.lines.join("\n").includes(gate.root));
});

test("a revocation reaches a cached token, and can be taken back", async (t) => {
  const gate = await controlFor(t);
  const [token, other] = await Promise.all(["a+1", "b"].map((jti) => gate.token({ jti, roles: ["reader"] })));
  assert.equal(await gate.outcome("/docs", { token }), "200");
  await gate.ok("POST revocations", { json: { jti: "a+1" } });
  await gate.comesTo("401 revoked_token", "/docs", { token });
  assert.equal(await gate.outcome("/docs", { token: other }), "200");
  await gate.ok("DELETE revocations?jti=a%2B1");
  await gate.comesTo("200", "/docs", { token });
});

test("a subject's revocation covers tokens up to its own second, or with `leeway` the issuer's", async (t) => {
  const gate = await controlFor(t, { issuerSettings: { leeway: 45 } });
  const issued = async (iat) => ({ token: await gate.token({ iat, roles: ["reader"] }) });
  const start = seconds();
  const first = unix((await gate.ok("POST revocations", { json: { subject: "alice" } })).revoked_at);
  assert.ok(start <= first && first <= seconds());
  await gate.comesTo("401 revoked_token", "/docs", await issued(first));
  assert.equal(await gate.outcome("/docs", await issued(undefined)), "401 revoked_token");
  assert.equal(await gate.outcome("/docs", await issued(first + 1)), "200");

  await gate.ok("POST revocations?leeway", { json: { subject: "alice" } });
  await gate.ok("POST revocations", { json: { subject: "alice" } });
  assert.equal((await gate.stored("state")).revocations.length, 1);
  await gate.comesTo("401 revoked_token", "/docs", await issued(first + 45));
});

test("an entry lapses only where its issuer's tokens have a longest life, and that is over", async (t) => {
  const old = (jti, age, rest) => ({ jti, revoked_at: at(seconds() - age), ...rest });
  const revocations = [
    old("over", 90_000 + 61),
    old("within leeway", 90_000),
    old("of an unknown issuer", 900_000, { issuer: "gone" }),
    { subject: "for good" },
  ];
  const all = revocations.map((entry) => entry.jti ?? entry.subject);
  for (const [issuerSettings, kept] of [
    [{ max_lifetime: 90_000 }, all.slice(1)],
    [{}, all],
  ]) {
    const gate = await controlFor(t, { issuerSettings, kv: { state: { format: 1, revocations } } });
    await gate.ok("POST maintenance", { json: {} });
    assert.deepEqual(
      (await gate.stored("state")).revocations.map((entry) => entry.jti ?? entry.subject),
      kept,
    );
  }
});

test("past the limit a revocation is refused, and none is dropped for it", async (t) => {
  const revocations = Array.from({ length: 10_000 }, (_, index) => ({ jti: `${index}` }));
  const gate = await controlFor(t, { kv: { state: { format: 1, revocations } } });
  const answer = await gate.admin("POST revocations", { json: { jti: "one more" } });
  assert.equal(answer.outcome, "413 too_large");
  assert.match(answer.json.detail, /limit of 10000 revocations/);
  assert.equal((await gate.kv.get("state", "json")).revocations.length, 10_000);
});

test("a tenant's administrator changes that tenant's roles within the ceiling, and nothing else", async (t) => {
  const record = { format: 1, roles: {}, flags: ["pro"], suspended: false, migrations: ["m1"] };
  const gate = await controlFor(t, { kv: { "tenant/acme": record } });
  const token = await gate.token({ tenant: "acme", roles: ["owner"] });
  const roles = { author: { grants: ["doc:write"], created_at: "2026-01-01T00:00:00Z" } };
  for (const [line, json, outcome] of [
    ["PUT tenants/globex", { roles }, "403 forbidden"],
    ["PUT tenants/ACME", { roles }, "403 forbidden"],
    ["GET tenants/globex", undefined, "403 forbidden"],
    ["GET tenants", undefined, "403 forbidden"],
    ["PUT tenants/acme", { flags: ["pro", "max"] }, "403 forbidden"],
    ["PUT tenants/acme", { flags: [] }, "403 forbidden"],
    ["PUT tenants/acme?force", { suspended: true }, "403 forbidden"],
    ["PUT tenants/acme", { migrations: [] }, "403 forbidden"],
    ["PUT tenants/acme", { agents: { a: { created: ["made_x"] } } }, "403 forbidden"],
    ["PUT tenants/acme?force", { roles: { boss: { grants: ["ops:policy"] } } }, "400 bad_request"],
    ["PUT tenants/acme", { roles: { boss: { inherits: ["root"] } } }, "400 bad_request"],
    ["PUT tenants/acme", { roles: { reader: { grants: ["doc:write"] } } }, "400 bad_request"],
    ["PUT tenants/acme", { format: 2, roles }, "400 bad_request"],
    ["PUT tenants/acme?if_version=9", { roles }, "409 conflict"],
  ]) {
    assert.equal(
      (await gate.admin(line, { token, json })).outcome,
      outcome,
      `${line} ${JSON.stringify(json)}`,
    );
  }
  const homeless = await gate.token({ roles: ["owner"] });
  assert.equal(
    (await gate.admin("PUT tenants/acme", { token: homeless, json: {} })).outcome,
    "403 forbidden",
  );
  assert.deepEqual(await gate.stored("tenant/acme"), record);

  await gate.ok("PUT tenants/acme", { token, json: { roles } });
  assert.deepEqual(await gate.stored("tenant/acme"), { ...record, roles });
  await gate.comesTo("200", "POST /docs", { token: await gate.token({ tenant: "acme", roles: ["author"] }) });
});

test("the platform suspends any tenant, even one whose roles the policy has outgrown", async (t) => {
  const gate = await controlFor(t, {
    kv: { "tenant/acme": { format: 1, roles: { old: { grants: ["gone"] } } } },
  });
  const token = await gate.token({ tenant: "acme", roles: ["owner", "reader"] });
  await gate.ok("PUT tenants/acme", { json: { suspended: true, flags: ["pro"] } });
  assert.equal(
    (await gate.admin("PUT tenants/acme", { token, json: { roles: {} } })).outcome,
    "403 forbidden",
  );
  await gate.comesTo("403 forbidden", "/docs", { token });
  await gate.ok("PUT tenants/new%20one", { json: {} });
  assert.deepEqual((await gate.ok("GET tenants")).tenants, ["acme", "new one"]);
});

test("a tool is added to an agent of the caller's own tenant", async (t) => {
  const gate = await controlFor(t);
  const token = await gate.token({ tenant: "acme", roles: ["toolsmith"] });
  const add = (tenant, name) =>
    gate.admin(`POST tenants/${tenant}/agents/ada/tools`, { token, json: { name } });
  assert.equal((await add("acme", "made_chart")).json.added, true);
  assert.equal((await add("acme", "made_chart")).json.added, false);
  assert.equal((await add("globex", "made_chart")).outcome, "403 forbidden");
  assert.equal((await add("acme", "search")).outcome, "409 conflict");
  assert.equal((await add("acme", "made_ x")).outcome, "400 bad_request");
  assert.deepEqual((await gate.stored("tenant/acme")).agents, { ada: { created: ["made_chart"] } });
});
