// Who is served the console, under which security policy, and what ADMIN_HOST keeps out.

import assert from "node:assert/strict";
import { test } from "node:test";
import { gunzipSync } from "node:zlib";
import { consoleGate, follow, OBJECTS, POLICY, press, see, watchedTab } from "./support/console.mjs";
import { controlFor } from "./support/control.mjs";
import { gateFor } from "./support/gate.mjs";
import { startIssuer } from "./support/issuer.mjs";
import { signInGateFor } from "./support/provider.mjs";

const CONSOLE = "/.edgegate/console";
const STATUS = "/.edgegate/admin/status";

test("the console goes to holders of any [admin] permission, under a strict policy", async (t) => {
  const gate = await consoleGate(t, { vars: { SITE_NAME: '"><script>' } });
  const as = async (role, path = CONSOLE) =>
    gate.send(path, { token: await gate.token({ roles: [role], tenant: "acme" }) });
  for (const role of ["publisher", "janitor", "guard", "owner", "toolsmith", "keeper"]) {
    assert.equal((await as(role)).outcome, "200", role);
  }
  for (const path of [CONSOLE, `${CONSOLE}/files/app.js`]) {
    assert.deepEqual(
      [await gate.outcome(path), (await as("reader", path)).outcome],
      ["401 missing_token", "403 forbidden"],
    );
  }
  const { headers, text } = await as("owner");
  assert.match(
    headers["content-security-policy"],
    /^default-src 'none'; script-src 'self';.* frame-ancestors 'none'/,
  );
  assert.doesNotMatch(headers["content-security-policy"], /unsafe|\*/);
  assert.deepEqual(text.match(/<script.*?>/g), [`<script type="module" src="${CONSOLE}/files/app.js">`]);
  assert.ok(!text.includes(gate.issuer.name) && (await as("janitor")).text.includes(gate.issuer.name));
  assert.equal((await as("root", `${CONSOLE}/files/other.js`)).outcome, "403 no_route");
  assert.equal((await as("root", `${CONSOLE}/preview?message=Call+me`)).outcome, "403 cross_site");
  assert.deepEqual(gate.origin.seen, []);
});

test("a file comes gzipped or plain, and is not sent twice", async (t) => {
  const gate = await consoleGate(t);
  const file = (headers) => gate.send(`${CONSOLE}/files/engine.wasm`, { token: gate.root, headers });
  const [plain, gzipped] = [await file(), await file({ "accept-encoding": "gzip, br" })];
  assert.ok(WebAssembly.validate(plain.bytes));
  assert.ok(gunzipSync(gzipped.bytes).equals(plain.bytes));
  assert.deepEqual(
    [plain.headers["content-encoding"], gzipped.headers["content-encoding"]],
    [undefined, "gzip"],
  );
  assert.equal(plain.headers["cache-control"], "private, no-cache");
  assert.equal((await file({ "if-none-match": plain.headers.etag })).status, 304);
  assert.equal((await file({ "if-none-match": 'W/"older"' })).status, 200);
});

test("CONSOLE = false, or a guard on the admin endpoints, closes it", async (t) => {
  const off = await consoleGate(t, { vars: { CONSOLE: false } });
  for (const path of [CONSOLE, `${CONSOLE}/files/app.js`]) {
    assert.equal(await off.outcome(path, { token: off.root }), "403 no_route");
  }
  assert.equal(await off.outcome(STATUS, { token: off.root }), "200");

  const policy = `${POLICY}\n[conditions]\nstrong = { acr = ["mfa"] }\n[guards]\n"/.edgegate/admin/**" = { when = ["strong"] }`;
  const guarded = await consoleGate(t, { policy });
  assert.equal(
    await guarded.outcome(CONSOLE, { token: guarded.root }),
    "401 insufficient_user_authentication",
  );
  assert.equal(
    await guarded.outcome(CONSOLE, { token: await guarded.token({ roles: ["root"], acr: "mfa" }) }),
    "200",
  );
});

test("a bad CONSOLE or ADMIN_HOST closes the gate, and the log names it", async (t) => {
  for (const [vars, reason] of [
    [{ CONSOLE: "off" }, /CONSOLE.*true or false/],
    [{ ADMIN_HOST: "https://admin.example.com" }, /ADMIN_HOST.*no scheme/],
    [
      { ADMIN_HOST: "Wiki.example.com", APPS: [{ name: "wiki", host: "wiki.example.com" }] },
      /ADMIN_HOST.*`wiki`/,
    ],
  ]) {
    const gate = await gateFor(t, { vars });
    assert.equal(await gate.outcome("/login"), "503 misconfigured");
    assert.match((await gate.event({ code: "misconfigured" })).reason, reason);
  }
});

test("with ADMIN_HOST, only a session that began there acts as an operator", async (t) => {
  const policy = POLICY.replace("[settings]", '[settings]\nlogin_url = "/.edgegate/login?from=app"');
  const adminSite = (gateUrl) => gateUrl.replace("127.0.0.1", "admin.localhost");
  const { gate, users } = await signInGateFor(t, {
    policy,
    faulty: false,
    worker: { durableObjects: OBJECTS },
    vars: { ADMIN_HOST: "Admin.localhost", CORS_ORIGINS: ["https://app.example.com"], REFRESH_SECONDS: 1 },
    configure: ({ clients: [client] }, gateUrl) => {
      client.redirect_uris.push(`${adminSite(gateUrl)}/.edgegate/callback`);
      client.post_logout_redirect_uris.push(`${adminSite(gateUrl)}/.edgegate/logout`);
    },
  });
  users.root.roles = ["root"];
  const admin = adminSite(gate.url);
  const { host } = new URL(admin);
  const page = await watchedTab(t);
  const cookiesAt = async (url) => await page.context().cookies(url.replace("http:", "https:"));
  const asHeader = (cookies) => cookies.map(({ name, value }) => `${name}=${value}`).join("; ");

  await page.goto(`${gate.url}/docs`);
  await page.locator("input[name=user]").fill("root");
  await press(page, "Sign in");
  await page.waitForURL(`${gate.url}/docs`);
  const ofApp = await cookiesAt(gate.url);
  const cookie = asHeader(ofApp);
  const token = ofApp.find(({ name }) => name === "__Host-edgegate").value;
  assert.deepEqual(
    [await gate.outcome("/docs", { headers: { cookie } }), await gate.outcome("/docs", { token })],
    ["200", "200"],
  );
  for (const path of [STATUS, CONSOLE]) {
    assert.equal(await page.evaluate(async (path) => (await fetch(path)).status, path), 403);
    assert.equal(await gate.outcome(path, { headers: { host, cookie } }), "401 invalid_token");
    assert.equal(await gate.outcome(path, { token }), "403 forbidden");
    assert.equal(await gate.outcome(path, { token, headers: { host } }), "403 forbidden");
  }

  await page.goto(admin);
  await see(page, "Nothing needs your attention");
  await press(page, "Start maintenance");
  await press(page, "Start now");
  await see(page, "Written to KV");
  const own = { host, cookie: asHeader(await cookiesAt(admin)) };
  assert.equal(await gate.outcome(STATUS, { headers: own }), "200");
  assert.equal(await gate.outcome(STATUS, { headers: { cookie: own.cookie } }), "401 invalid_token");
  for (const spelling of [host, host.toUpperCase(), "admin.localhost.:1"]) {
    assert.equal(await gate.outcome("/docs", { token, headers: { host: spelling } }), "403 no_route");
  }
  const fromApp = { ...own, origin: "https://app.example.com", "sec-fetch-site": "same-site" };
  assert.equal(
    (await gate.send(STATUS, { headers: fromApp })).headers["access-control-allow-origin"],
    undefined,
  );
  assert.equal(
    await gate.outcome("POST /.edgegate/admin/maintenance", { headers: fromApp, json: {} }),
    "403 cross_site",
  );

  await follow(page, "Sign out");
  await press(page, "Yes, sign out");
  await page.waitForURL(`${admin}/.edgegate/logout`);
  assert.deepEqual(await cookiesAt(admin), []);
});

test("with ADMIN_HOST, a machine's token still makes admin calls on any host", async (t) => {
  const gate = await consoleGate(t, { vars: { ADMIN_HOST: "admin.example.com" } });
  const cookie = `session=${gate.root}`;
  const host = "admin.example.com";
  const outcomes = (path) =>
    Promise.all(
      [
        { token: gate.root },
        { token: gate.root, headers: { host } },
        { headers: { cookie } },
        { headers: { host, cookie } },
      ].map((request) => gate.outcome(path, request)),
    );
  const { key } = await gate.ok("POST keys", { json: { name: "CI", roles: ["publisher"] } });
  await gate.comesTo("200", STATUS, { headers: { "x-api-key": key } });
  assert.deepEqual(await outcomes(STATUS), ["200", "200", "403 forbidden", "401 invalid_token"]);
  assert.deepEqual(await outcomes(CONSOLE), ["403 forbidden", "200", "403 forbidden", "401 invalid_token"]);
});

test("with ADMIN_HOST, a browser's token does not count in another place than its own", async (t) => {
  const proxy = await startIssuer();
  t.after(proxy.close);
  const issuer = await startIssuer();
  const host = "admin.example.com";
  const ISSUERS = [
    issuer.settings({ sign_in: { client_id: "web" } }),
    proxy.settings({ header: "X-Proxy-Token" }),
  ];
  const vars = { ADMIN_HOST: host, SESSION_KEY: "k".repeat(43), ISSUERS };
  const gate = await controlFor(t, { issuer, vars });
  const ofProxy = await proxy.token({ roles: ["root"] });
  const ofSession = await issuer.token({ roles: ["root"], azp: "web" });
  for (const [request, outcome] of [
    [{ headers: { host, "x-proxy-token": ofProxy } }, "200"],
    [{ headers: { "x-proxy-token": ofProxy } }, "403 forbidden"],
    [{ token: ofProxy }, "403 forbidden"],
    [{ token: ofProxy, headers: { host } }, "403 forbidden"],
    [{ headers: { host, "x-proxy-token": ofSession } }, "403 forbidden"],
  ]) {
    assert.equal(await gate.outcome(STATUS, request), outcome, JSON.stringify(request));
  }
});
