// The frozen samples with apps, conditions, rate limits, members and suffixes must decide as they did.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { compile, gateFor, ROOT } from "./support/gate.mjs";

const sample = (name) => readFileSync(path.join(ROOT, "tests/formats", name), "utf8");
const member = (email) => ({ email, email_verified: true });
const [reader, root, all] = [{ roles: ["reader"] }, { roles: ["root"] }, { roles: ["all"], tenant: "acme" }];
const office = { "cf-connecting-ip": "2001:db8::7" };
const now = Math.floor(Date.now() / 1000);
const [FORBIDDEN, STEP_UP] = ["403 forbidden", "401 insufficient_user_authentication"];

/** Claims, the request, what the samples' text says of it, and more headers. */
const REQUESTS = [
  [member("ANN@corp.example"), "/wiki/settings", "200"],
  [member("di@corp.example"), "/docs", "200"],
  [{ ...member("di@corp.example"), email_verified: false }, "/docs", FORBIDDEN],
  [member("bo@agency.example"), "/docs", FORBIDDEN],
  [member("cy@agency.example"), "/docs", "200"],
  [{}, "POST /wiki/page", "200"],
  [{}, "/WIKI/page", FORBIDDEN],
  [reader, "/wiki/settings", FORBIDDEN],
  [reader, "/wiki/salaries", FORBIDDEN],
  [reader, "/salaries.csv", FORBIDDEN],
  [{ ...reader, department: [7] }, "/salaries.csv", "200"],
  [undefined, "/office", "200", office],
  [undefined, "/office", FORBIDDEN, { "x-forwarded-for": "203.0.113.1" }],
  [undefined, "/home", FORBIDDEN],
  [{}, "POST /jobs/alice:cancel", "200"],
  [{}, "POST /jobs/bob:cancel", FORBIDDEN],
  [{}, "POST /jobs/alice:purge", "403 no_route"],
  [{ acr: "mfa", auth_time: now }, "POST /payments", "200"],
  [{ acr: "mfa", auth_time: now - 400 }, "POST /payments", STEP_UP],
  [{ auth_time: now }, "POST /payments", STEP_UP],
  [root, "/.edgegate/admin/status", FORBIDDEN],
  [root, "/.edgegate/admin/status", "200", office],
  [all, "/api", "200"],
  [all, "/api", "200"],
  [all, "/api", "429 rate_limited"],
];

for (const [name, table] of [
  ["policy-2.toml, compiled now,", () => compile(sample("policy-2.toml"), 1000)],
  ["table-2.json", () => sample("table-2.json")],
]) {
  test(`${name} decides as written, with tenant-2.json`, async (t) => {
    const gate = await gateFor(t, {
      kv: { policy: table(), "tenant/acme": sample("tenant-2.json") },
      vars: { APPS: [{ name: "wiki", path: "/wiki", strip_path: true, binding: "WIKI" }] },
      worker: {
        durableObjects: { LIMITER: { className: "Limiter", useSQLite: true } },
        serviceBindings: { WIKI: () => new Response("wiki") },
      },
    });
    const send = async (claims, line, headers) =>
      gate.send(line, { token: claims && (await gate.token(claims)), headers });
    for (const [claims, line, expected, headers] of REQUESTS) {
      assert.equal(
        (await send(claims, line, headers)).outcome,
        expected,
        `${line} by ${JSON.stringify(claims)}`,
      );
    }
    assert.deepEqual((await send(all, "/.edgegate/me")).json.permissions, ["doc:read", "ops:bypass"]);
    assert.equal((await send(reader, "/logo")).json.headers["x-edgegate-subject"], undefined);
  });
}

test("a tenant's role with every permission does not pass a window under a wildcard ceiling", async (t) => {
  const policy = `
    permissions = { read = "", bypass = "" }
    settings.maintenance_bypass = "bypass"
    custom_roles.ceiling = ["*"]
    routes."GET /docs" = "read"`;
  const tenant = { format: 1, roles: { all: { grants: ["read", "bypass"] } } };
  const gate = await gateFor(t, {
    policy,
    kv: { "tenant/acme": tenant, state: { format: 1, maintenance: [{ id: "w" }] } },
  });
  assert.equal(await gate.outcome("/docs", { token: await gate.token(all) }), "503 maintenance");
});
