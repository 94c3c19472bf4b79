// Members, blocks and sign-outs at the provider, in Chromium and token by token.

import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { after, before, test } from "node:test";
import { decodeJwt } from "jose";
import { launchBrowser, newTab, signInAs } from "./support/browser.mjs";
import { CONTROL, controlFor } from "./support/control.mjs";
import { gateFor } from "./support/gate.mjs";
import { makeKey, seconds, startIssuer } from "./support/issuer.mjs";
import { backChannel, CLIENT_ID, signInGateFor } from "./support/provider.mjs";
import { eventually } from "./support/servers.mjs";
import { SESSION, visitor } from "./support/visitor.mjs";

const policy = (until = "2999-01-01T00:00:00Z") => `
[admin]
revocations = "ops:revoke"
[permissions]
"doc:read" = "Read"
"ops:revoke" = "Revoke"
[roles.editor]
grants = ["doc:read"]
[roles.viewer]
grants = []
[roles.admin]
grants = ["*"]
[members]
"mia@corp.example" = "editor"
"*@corp.example" = "viewer"
"bo@agency.example" = { roles = ["editor"], until = "${until}" }
[routes]
"GET /favicon.ico" = "public"
"GET /any" = "authenticated"
"* /docs/**" = "doc:read"
`;
const MIA = { email: "Mia@corp.example", email_verified: true };

let browser;
before(async () => {
  browser = await launchBrowser();
});
after(() => browser.close());

async function world(t, options) {
  const made = await signInGateFor(t, {
    policy: policy(),
    worker: CONTROL,
    vars: { REFRESH_SECONDS: 1 },
    ...options,
  });
  Object.assign(made.users, { mia: MIA, impostor: { ...MIA, email_verified: false } });
  const open = async (user) => {
    const page = await newTab(t, browser);
    await page.goto(`${made.gate.url}/docs/1`);
    await signInAs(page, user);
    return page;
  };
  return { ...made, open };
}

const outcome = (page, path) =>
  page.evaluate(async (path) => {
    const answer = await fetch(path);
    return [answer.status, (await answer.json()).code].join(" ").trim();
  }, path);

test("a member has her roles, the same address unverified has none, and a block outlasts a new sign-in", async (t) => {
  // The access token has no address, as at most providers: only the ID token does.
  const configure = (settings) => {
    settings.extraTokenClaims = (_, { accountId }) => (accountId === "root" ? { roles: ["admin"] } : {});
  };
  const { gate, open, expireTokens } = await world(t, { configure });
  const mia = await open("mia");
  assert.equal(gate.origin.seen.at(0).headers["x-edgegate-roles"], "editor,viewer");
  await expireTokens();
  assert.equal(await outcome(mia, "/docs/2"), "200");
  assert.equal(await (await open("impostor")).locator("h1").innerText(), "No access");

  const root = visitor(gate);
  await root.navigate("/docs/1", { user: "root" });
  const json = { email: "mia@CORP.example", block: true };
  const token = root.cookies.get(SESSION);
  assert.equal(await gate.outcome("POST /.edgegate/admin/revocations", { token, json }), "200");
  await eventually(async () => assert.equal(await outcome(mia, "/docs/2"), "401 revoked_token"));
  const reached = gate.origin.seen.filter(({ url }) => url.startsWith("/docs")).length;
  for (const user of ["mia", "impostor"]) {
    const page = await open(user);
    assert.equal(await page.locator("h1").innerText(), "Sign-in did not finish");
    assert.match(await page.locator("main").innerText(), /access to the site has been ended/);
    assert.equal(
      (await page.context().cookies()).some(({ name }) => name === SESSION),
      false,
    );
  }
  assert.equal(gate.origin.seen.filter(({ url }) => url.startsWith("/docs")).length, reached);
});

test("an address that only the ID token marks unverified gives no role through the access token", async (t) => {
  const configure = (settings) => {
    settings.extraTokenClaims = () => ({ username: MIA.email });
  };
  const settings = { claims: { groups: "/username" }, groups: { [MIA.email]: "editor" } };
  const { gate } = await world(t, { configure, settings });
  for (const [user, status] of [
    ["mia", 200],
    ["impostor", 403],
  ]) {
    const client = visitor(gate);
    await client.navigate("/any", { user });
    const cookie = `${SESSION}=${client.cookies.get(SESSION)}`;
    assert.equal((await gate.send("/docs/1", { headers: { cookie } })).status, status, user);
  }
});

for (const [by, settings] of [
  ["sid", {}],
  ["sid", { audience: CLIENT_ID }],
  ["subject", { claims: { subject: "/email" } }],
]) {
  test(`a sign-out at the provider ends the gate's session by ${by}, with ${JSON.stringify(settings)}`, async (t) => {
    const { gate, provider, open } = await world(t, { settings, configure: backChannel(by === "sid") });
    const [laptop, phone] = [await open("mia"), visitor(gate)];
    await phone.navigate("/docs/1", { user: "mia" });
    const atProvider = await laptop.context().newPage();
    await atProvider.goto(`${provider.issuer}/session/end`);
    await atProvider.getByRole("button", { name: "Yes, sign out" }).click();
    await gate.event({ event: "sign_out", subject: "mia", path: "/.edgegate/backchannel-logout" });

    await eventually(async () => assert.equal(await outcome(laptop, "/docs/2"), "401 revoked_token"));
    assert.equal((await phone.request("/docs/2")).outcome, by === "sid" ? "200" : "401 revoked_token");
    await gate.faults({ advanceSeconds: 2 });
    await laptop.goto(`${gate.url}/docs/3`);
    await signInAs(laptop, "mia");
    assert.equal(await outcome(laptop, "/docs/3"), "200");
  });
}

test("a logout token must pass every check of its specification, and a replay ends no later session", async (t) => {
  const gate = await controlFor(t);
  const events = { "http://schemas.openid.net/event/backchannel-logout": {} };
  const post = async (changes, signing) => {
    const claims = { events, jti: randomUUID(), iat: seconds() - 10, exp: seconds() + 120, ...changes };
    const logout_token = await gate.token(claims, { header: { typ: "logout+jwt" }, ...signing });
    return gate.send("POST /.edgegate/backchannel-logout", {
      body: `${new URLSearchParams({ logout_token })}`,
    });
  };
  for (const [changes, signing] of [
    [{}, { key: { ...(await makeKey()), kid: gate.issuer.keys[0].kid } }],
    [{}, { header: { typ: "at+jwt" } }],
    [{ iss: "https://other.example" }],
    [{ aud: "other" }],
    [{ events: undefined }],
    [{ events: { other: {} } }],
    [{ events: { [Object.keys(events)[0]]: "yes" } }],
    [{ nonce: "n" }],
    [{ sub: undefined }],
    [{ jti: undefined }],
    [{ iat: undefined }],
    [{ iat: seconds() + 3_600, exp: seconds() + 3_720 }],
    [{ exp: undefined }],
    [{ exp: seconds() - 60 }],
  ]) {
    const { status, json } = await post(changes, signing);
    assert.deepEqual(
      [status, json.error],
      [400, "invalid_request"],
      JSON.stringify([changes, signing?.header]),
    );
  }
  assert.equal((await gate.send("POST /.edgegate/backchannel-logout", { body: "" })).status, 400);
  assert.equal((await gate.stored("state"))?.sign_outs, undefined);

  const answer = await post({}, { header: { typ: undefined } });
  assert.deepEqual([answer.status, answer.headers["cache-control"]], [200, "no-store"]);
  assert.equal((await post({ sub: undefined, sid: "s1" })).status, 200);
  const reader = async (claims) => ({ token: await gate.token({ roles: ["reader"], ...claims }) });
  await gate.comesTo("401 revoked_token", "/docs", await reader({ sub: "bo", sid: "s1" }));
  assert.equal(await gate.outcome("/docs", await reader({ iat: seconds() - 600 })), "401 revoked_token");
  assert.equal(await gate.outcome("/docs", await reader({ sub: "bo", sid: "s2" })), "200");
  assert.equal(await gate.outcome("/docs", await reader({})), "200");
  assert.doesNotMatch(gate.lines.join(), /eyJ/);
});

test("an address counts only from the issuer of members and on its word, and a membership lapses under a kept token", async (t) => {
  const [issuer, partner] = [await startIssuer(), await startIssuer()];
  t.after(partner.close);
  const google = issuer.settings({ preset: "google", issuer: "google", members: true });
  const trusted = issuer.settings({ issuer: "trusted", members: true, trust_email: true });
  const ISSUERS = [issuer.settings({ members: true }), partner.settings(), google, trusted];
  const { privateKey } = await makeKey();
  const ASSERTION_KEY = JSON.stringify(await crypto.subtle.exportKey("jwk", privateKey));
  const until = new Date((seconds() + 3_600) * 1000).toISOString();
  const gate = await gateFor(t, {
    policy: policy(until),
    issuer,
    faulty: true,
    vars: { ISSUERS, ASSERTION_KEY },
  });
  const roles = async (token) => {
    const { headers } = (await gate.send("/any", { token })).json;
    const asserted = decodeJwt(headers["x-edgegate-assertion"]).roles.join();
    assert.equal(headers["x-edgegate-roles"] ?? "", asserted);
    return asserted;
  };
  for (const [claims, expected] of [
    [{ ...MIA, roles: ["viewer"] }, "viewer,editor"],
    [{ email: MIA.email }, ""],
    [{ email: MIA.email, iss: "trusted" }, "editor,viewer"],
    [{ ...MIA, email_verified: false, iss: "trusted" }, ""],
    [{ ...MIA, email: "eve@sub.corp.example" }, ""],
    [{ ...MIA, iss: "google" }, "editor"],
    [{ ...MIA, iss: "google", hd: "corp.example" }, "editor,viewer"],
  ]) {
    assert.equal(await roles(await issuer.token(claims)), expected, JSON.stringify(claims));
  }
  assert.equal(await roles(await partner.token(MIA)), "");

  const bo = await issuer.token({ ...MIA, email: "bo@agency.example" });
  assert.equal(await roles(bo), "editor");
  await gate.faults({ advanceSeconds: 3_601 });
  assert.deepEqual([await roles(bo), await gate.outcome("/docs/1", { token: bo })], ["", "403 forbidden"]);
});

test("a revocation by address reaches any claim that holds it, and the session that would renew past it", async (t) => {
  const revoked_at = new Date(Date.now() + 60_000).toISOString();
  const state = { format: 1, revocations: [{ email: "mia@corp.example", revoked_at }] };
  const plain = await gateFor(t, { policy: policy(), kv: { state }, issuerSettings: { limits: {} } });
  for (const claims of [
    { ...MIA, email_verified: false },
    { upn: MIA.email },
    { emails: ["a@b", MIA.email] },
  ]) {
    assert.equal(await plain.outcome("/any", { token: await plain.token(claims) }), "401 revoked_token");
  }
  const { gate, provider, expireTokens } = await world(t);
  const mia = visitor(gate);
  await mia.navigate("/docs/1", { user: "mia" });
  await gate.put("state", {
    ...state,
    revocations: [{ email: MIA.email, revoked_at: new Date(Date.now() + 60_000) }],
  });
  await expireTokens();
  assert.equal((await mia.request("/docs/1")).outcome, "401 revoked_token");
  assert.deepEqual(provider.grants, ["authorization_code"]);
});
