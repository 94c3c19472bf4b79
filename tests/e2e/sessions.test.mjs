// Sessions under the conditions of real use: long links, many tabs, many groups, and sparing providers.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { test } from "node:test";
import { decodeJwt } from "jose";
import { launchBrowser, newTab, signInAs } from "./support/browser.mjs";
import { CLIENT_ID, signInGateFor } from "./support/provider.mjs";
import { NAVIGATION, SESSION, signedIn, visitor } from "./support/visitor.mjs";

const cookieBytes = (cookies) => [...cookies].flat().join("").length;
const manyGroups = () => Array.from({ length: 150 }, () => randomBytes(60).toString("hex"));

test("a long link survives sign-in, and one that is too long is not dropped in silence", async (t) => {
  const { gate } = await signInGateFor(t);
  for (const length of [2_049, 8_000]) {
    const link = "/docs/1?q=".padEnd(length, "x");
    assert.equal((await visitor(gate).navigate(link)).json.url, link);
  }
  const ann = visitor(gate);
  const link = "/docs/1?q=".padEnd(9_000, "x");
  assert.match((await ann.navigate(link)).text, /too long/);
  assert.equal((await ann.navigate(link)).json.url, link);
});

test("twenty tabs that sign in at once each end on their own page", async (t) => {
  const { gate } = await signInGateFor(t);
  const ann = visitor(gate);
  const callbacks = [];
  for (let tab = 0; tab < 20; tab++) callbacks.push([tab, await ann.untilCallback(`/docs/tab-${tab}`)]);
  for (const [tab, callback] of callbacks.reverse()) {
    assert.doesNotMatch(callback, /tab-/);
    assert.equal((await ann.navigate(callback)).json?.url, `/docs/tab-${tab}`);
  }
  assert.equal((await visitor(gate).navigate(callbacks[0][1])).status, 400);
});

test("a user in 150 long groups gets a small session, which holds her roles and renews", async (t) => {
  const browser = await launchBrowser();
  t.after(() => browser.close());
  const groups = manyGroups();
  for (const [settings, claims] of [
    [{ groups: { [groups[149]]: "editor" } }, { groups }],
    [{ audience: CLIENT_ID }, { roles: [...groups, "editor"] }],
  ]) {
    const { gate, users, provider, expireTokens } = await signInGateFor(t, { settings });
    users.busy = { ...claims, tenant: "acme" };
    const page = await newTab(t, browser);
    await page.goto(`${gate.url}/docs/1`);
    await signInAs(page, "busy");
    await expireTokens();
    assert.equal((await page.goto(`${gate.url}/docs/2`)).status(), 200);
    assert.deepEqual(provider.grants, ["authorization_code", "refresh_token"]);
    for (const { headers } of gate.origin.seen.filter(({ url }) => url.startsWith("/docs"))) {
      const told = [headers["x-edgegate-roles"], headers["x-edgegate-tenant"], headers.cookie];
      assert.deepEqual(told, ["editor", "acme", undefined]);
    }
    const cookies = await page.context().cookies();
    const own = cookies.filter(({ domain }) => domain === "127.0.0.1").map(({ value }) => value);
    assert.ok(own.join("").length < 4_000);
  }
});

test("a small session keeps a tenant's own roles, and counts only unchanged, in its cookie, at its host", async (t) => {
  const policy = `
[permissions]
"doc:read" = "Read"
[custom_roles]
ceiling = ["doc:*"]
[routes]
"* /docs/**" = "doc:read"`;
  const kv = { "tenant/acme": { format: 1, roles: { clerk: { grants: ["doc:read"] } } } };
  const { gate, users } = await signInGateFor(t, { policy, kv });
  users.ann.roles = [...manyGroups(), "clerk"];
  const ann = visitor(gate);
  assert.equal((await ann.navigate("/docs/1")).status, 200);
  const session = ann.cookies.get(SESSION);
  const cookie = `${SESSION}=${session}`;
  assert.equal(await gate.outcome("/docs/1", { headers: { cookie } }), "200");
  for (const request of [
    { token: session },
    { headers: { cookie, host: "other.example" } },
    { headers: { cookie: cookie.slice(0, -8) } },
  ]) {
    assert.equal(await gate.outcome("/docs/1", request), "401 invalid_token");
  }
  await gate.put("state", { format: 1, revocations: [{ subject: "ann" }] });
  await gate.faults({ advanceSeconds: 90 });
  assert.equal((await ann.request("/docs/1")).outcome, "401 revoked_token");
});

test("a token that fits stays in the cookie, unless small_session is set", async (t) => {
  for (const small_session of [false, true]) {
    const { gate } = await signInGateFor(t, { signIn: { small_session } });
    const user = visitor(gate);
    const { cookie = "" } = (await user.navigate("/docs/1", { user: "crowded" })).json.headers;
    assert.equal(cookie.length > 8_000, !small_session);
    assert.ok(cookieBytes(user.cookies) < (small_session ? 4_000 : 13_000));
  }
});

test("signing out of an access token's session names the user to the provider, after a renewal too", async (t) => {
  const { ann, expireTokens } = await signedIn(t);
  await expireTokens();
  await ann.request("/docs/1");
  const { next } = await ann.request("/.edgegate/logout", { headers: NAVIGATION });
  const { aud, sub } = decodeJwt(new URL(next).searchParams.get("id_token_hint"));
  assert.deepEqual([aud, sub], [CLIENT_ID, "ann"]);
});

test("a session goes on when a refresh returns no ID token, for as long as the provider renews it", async (t) => {
  const { ann, provider, expireTokens } = await signedIn(t, { settings: { audience: CLIENT_ID } });
  provider.onToken = ({ body }) => delete body.id_token;
  for (let round = 0; round < 2; round++) {
    await expireTokens();
    for (let repeat = 0; repeat < 2; repeat++) {
      assert.equal((await ann.request("/docs/1")).json.headers?.["x-edgegate-roles"], "editor");
    }
  }
  assert.deepEqual(provider.grants, ["authorization_code", "refresh_token", "refresh_token"]);
  provider.onToken = (context) => Object.assign(context, { body: { error: "invalid_grant" }, status: 400 });
  await expireTokens();
  assert.equal((await ann.request("/docs/1")).outcome, "401 expired_token");
});

test("a saved Basic password does not hide the session", async (t) => {
  const { ann } = await signedIn(t);
  const page = await ann.request("/docs/1", { headers: { ...NAVIGATION, authorization: "Basic dTpw" } });
  assert.equal(page.json?.headers.authorization, "Basic dTpw");
});
