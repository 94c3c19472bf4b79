// Sign-in and renewal, request by request, with what a browser would never send and a provider that misbehaves.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { decodeJwt } from "jose";
import { controlFor } from "./support/control.mjs";
import { gateFor } from "./support/gate.mjs";
import { CLIENT_ID, signInGateFor } from "./support/provider.mjs";
import { startOrigin } from "./support/servers.mjs";
import { NAVIGATION, REFRESH, SESSION, signedIn, visitor } from "./support/visitor.mjs";

test("the browser ends on this site, whatever return_to says", async (t) => {
  const { gate, ann } = await signedIn(t);
  for (const wanted of [
    "https://other.example/",
    "//other.example",
    "/\\other.example",
    "/\t/other.example",
    "@other.example",
  ]) {
    const landing = await ann.navigate(`/.edgegate/login?return_to=${encodeURIComponent(wanted)}`, {
      stopBefore: /landing=/,
    });
    assert.equal(new URL((await ann.request(landing.next)).next).origin, gate.url, wanted);
    const direct = await ann.request(`/.edgegate/callback?landing=${encodeURIComponent(wanted)}`);
    assert.equal(new URL(direct.next).origin, gate.url, wanted);
  }
});

test("a callback counts once, in time, in the browser that began it, and from the issuer asked", async (t) => {
  const { gate, provider } = await signInGateFor(t);
  const [ann, stranger] = [visitor(gate), visitor(gate)];
  const callback = await ann.untilCallback();
  await stranger.untilCallback();
  assert.equal((await stranger.navigate(callback)).status, 400);
  assert.equal((await ann.navigate(callback.replace(/(state=[\w-]{20})/, "$1x"))).status, 400);
  for (const iss of ["&iss=https://other.example", ""]) {
    assert.equal((await ann.navigate((await ann.untilCallback()).replace(/&iss=[^&]*/, iss))).status, 400);
  }
  assert.deepEqual(provider.grants, []);

  assert.equal((await ann.navigate(callback)).status, 200);
  assert.equal((await ann.navigate(callback)).json.url, "/docs/1");
  const late = await stranger.untilCallback();
  await gate.faults({ advanceSeconds: 901 });
  assert.equal((await stranger.navigate(late)).status, 400);
  assert.deepEqual([provider.grants, stranger.cookies.has(SESSION)], [["authorization_code"], false]);
});

test("sign-ins begun in several tabs each end on their own page, and unfinished ones do not pile up", async (t) => {
  const { gate } = await signInGateFor(t);
  const ann = visitor(gate);
  const [first, second] = [await ann.untilCallback("/docs/first"), await ann.untilCallback("/docs/second")];
  assert.equal((await ann.navigate(second)).json.url, "/docs/second");
  assert.equal((await ann.navigate(first)).json.url, "/docs/first");
  for (let round = 0; round < 30; round++) await ann.request("/.edgegate/login");
  assert.ok(ann.cookies.size < 14, `${ann.cookies.size} cookies`);
});

test("a provider's answer that fails a check gives a page and a logged reason, and no session", async (t) => {
  const { gate, provider } = await signInGateFor(t);
  const idTokens = [];
  const flip = (token) =>
    token.replace(/\.(.)([^.]+)$/, (_, first, rest) => `.${first === "A" ? "B" : "A"}${rest}`);
  for (const [changes, status, reason] of [
    [() => ({ id_token: flip(idTokens[0]) }), 403, /signature/],
    [() => ({ id_token: idTokens[0] }), 403, /nonce/],
    [() => ({ id_token: undefined }), 403, /no ID token/],
    [() => ({ access_token: "opaque; Domain=example" }), 403, /not a signed JWT/],
    [() => ({ error: "invalid_client" }), 503, /invalid_client/],
  ]) {
    provider.onToken = ({ body }) => {
      idTokens.push(body.id_token);
      Object.assign(body, changes());
    };
    const ann = visitor(gate);
    const page = await ann.navigate("/docs/1");
    assert.deepEqual([page.status, [...ann.cookies.keys()]], [status, []], String(reason));
    assert.match(page.text, /Sign-in did not finish/);
    assert.match((await gate.event({ request_id: page.headers["x-request-id"] })).reason, reason);
  }
  assert.deepEqual(gate.origin.seen, []);
});

test("a session cookie that the browser drops gives a page, not a loop", async (t) => {
  const { gate } = await signInGateFor(t);
  const ann = visitor(gate);
  const landing = await ann.navigate("/docs/1", { stopBefore: /landing=/ });
  ann.cookies.clear();
  const page = await ann.navigate(landing.next);
  assert.equal(page.status, 400);
  assert.match(page.text, /did not send the session back/);
});

test("requests that arrive together share one refresh, and the origin sees only the new token", async (t) => {
  const origin = await startOrigin({
    "/docs/cached": (_, response) =>
      response.writeHead(200, { "cache-control": "public, max-age=600", "set-cookie": ["a=1", "b=2"] }).end(),
  });
  const { gate, provider, ann, expireTokens } = await signedIn(t, { origin });
  const old = `theme=dark; ${SESSION}=${ann.cookies.get(SESSION)}; ${REFRESH}=${ann.cookies.get(REFRESH)}`;
  await expireTokens();
  provider.onToken = () => sleep(150);
  const together = await Promise.all(
    Array.from({ length: 8 }, () => gate.send("/docs/1", { headers: { cookie: old } })),
  );
  const straggler = await ann.request("/docs/cached");
  assert.deepEqual(provider.grants, ["authorization_code", "refresh_token"]);
  for (const { json } of together)
    assert.equal(json.headers.cookie, `theme=dark; ${SESSION}=${ann.cookies.get(SESSION)}`);
  assert.deepEqual(
    [straggler.headers["cache-control"], straggler.headers["set-cookie"].length],
    ["no-store", 4],
  );

  const visible = [...ann.cookies.values()].map((value) => value + Buffer.from(value, "base64url"));
  const everything = JSON.stringify([visible, origin.seen, gate.lines]);
  assert.deepEqual(
    provider.refreshTokens.map((token) => everything.includes(token)),
    [false, false],
  );
});

test("a refusal carries the renewed cookies too, and renewal does not excuse a cross-site write", async (t) => {
  const { ann, expireTokens } = await signedIn(t, { settings: { audience: CLIENT_ID } });
  assert.equal(decodeJwt(ann.cookies.get(SESSION)).aud, CLIENT_ID);
  await expireTokens();
  const write = { method: "POST", headers: { "sec-fetch-site": "same-site" } };
  assert.equal((await ann.request("/docs/1", write)).outcome, "403 cross_site");
  await expireTokens();
  assert.equal((await ann.request("/docs/1")).outcome, "200");
  ann.cookies.delete(SESSION);
  assert.equal((await ann.request("/docs/1", write)).outcome, "401 missing_token");
});

test("while the provider is down an expired session gets a 503, and carries on afterwards", async (t) => {
  const { gate, provider, ann, expireTokens } = await signedIn(t);
  await provider.close();
  await expireTokens();
  assert.equal((await ann.request("/docs/1")).outcome, "503 keys_unavailable");
  assert.equal((await ann.request("/")).outcome, "200");
  await provider.reopen();
  await gate.faults({ advanceSeconds: 3 });
  assert.equal((await ann.request("/docs/1")).outcome, "200");
});

test("a revoked subject cannot renew its way back in", async (t) => {
  const { gate, provider, ann, expireTokens } = await signedIn(t);
  const revoked_at = new Date(Date.now() + 5_000).toISOString();
  await gate.put("state", { format: 1, revocations: [{ subject: "ann", revoked_at }] });
  await expireTokens();
  assert.equal((await ann.request("/docs/1")).outcome, "401 revoked_token");
  assert.deepEqual(provider.grants, ["authorization_code"]);
});

test("a revocation does not lapse while a session from before it could still be renewed", async (t) => {
  const aged = (subject, seconds) => ({
    subject,
    revoked_at: new Date(Date.now() - seconds * 1000).toISOString(),
  });
  const gate = await controlFor(t, {
    issuerSettings: { max_lifetime: 90_000, sign_in: { client_id: "web" } },
    vars: { SESSION_KEY: "k".repeat(32), SESSION_SECONDS: 50_000 },
    kv: { state: { format: 1, revocations: [aged("renewable", 130_000), aged("over", 150_000)] } },
  });
  await gate.ok("POST maintenance", { json: {} });
  assert.deepEqual(
    (await gate.stored("state")).revocations.map(({ subject }) => subject),
    ["renewable"],
  );
});

test("nothing is renewed with a changed cookie, for a bearer token, or past SESSION_SECONDS", async (t) => {
  const { provider, ann, expireTokens } = await signedIn(t, { vars: { SESSION_SECONDS: 1_000 } });
  const sealed = ann.cookies.get(REFRESH);
  await expireTokens();
  for (const changed of [`${sealed.slice(4, 8)}${sealed.slice(4)}`, "AA", "%"]) {
    ann.cookies.set(REFRESH, changed);
    assert.equal((await ann.request("/docs/1")).outcome, "401 expired_token");
  }
  ann.cookies.set(REFRESH, sealed);
  const headers = { authorization: `Bearer ${ann.cookies.get(SESSION)}` };
  assert.equal((await ann.request("/docs/1", { headers })).outcome, "401 expired_token");
  assert.equal((await ann.request("/docs/1")).outcome, "200");
  await expireTokens();
  assert.equal((await ann.request("/docs/1")).outcome, "401 expired_token");
  assert.deepEqual(provider.grants, ["authorization_code", "refresh_token"]);
});

test("someone else's expired token is not renewed into the session whose refresh cookie lies beside it", async (t) => {
  const { gate, provider, ann, expireTokens } = await signedIn(t);
  const root = visitor(gate);
  await root.navigate("/docs/1", { user: "root" });
  root.cookies.set(SESSION, ann.cookies.get(SESSION));
  await expireTokens();
  assert.equal((await root.request("/admin")).outcome, "401 expired_token");
  assert.equal(provider.grants.includes("refresh_token"), false);
});

test("signing in and out are events, and a provider's refusal is logged without its words", async (t) => {
  const { gate, provider, ann, expireTokens } = await signedIn(t);
  const { subject, issuer, tenant, path } = await gate.event({ event: "sign_in" });
  assert.deepEqual([subject, issuer, tenant, path], ["ann", provider.issuer, "acme", "/.edgegate/callback"]);
  for (const [error, logged] of [
    ["access_denied", /access_denied/],
    ["private-words", /an error of its own/],
  ]) {
    const stranger = visitor(gate);
    const callback = `${await stranger.untilCallback()}&error=${error}&error_description=private-words`;
    const page = await stranger.navigate(callback);
    assert.match(page.text, /private-words/);
    assert.match((await gate.event({ request_id: page.headers["x-request-id"] })).reason, logged);
  }
  await expireTokens();
  await ann.request("/.edgegate/logout", { headers: NAVIGATION });
  await gate.event({ event: "sign_out", subject: "ann", issuer: provider.issuer });
  assert.equal(gate.events().filter(({ event }) => event === "sign_in").length, 1);
  assert.doesNotMatch(gate.lines.join(), /private-words|eyJ/);
});

test("a script signs out with no redirect, and a copy of the cookies can no longer be renewed", async (t) => {
  const { gate, ann, expireTokens } = await signedIn(t);
  const cookie = [...ann.cookies].map((pair) => pair.join("=")).join("; ");
  const logout = (site) =>
    ann.request("/.edgegate/logout", { method: "POST", headers: { "sec-fetch-site": site } });
  assert.equal((await logout("same-site")).outcome, "403 cross_site");
  await ann.request("/.edgegate/logout", { headers: { ...NAVIGATION, "sec-purpose": "prefetch" } });
  assert.equal(ann.cookies.size, 2);
  assert.deepEqual([(await logout("same-origin")).status, ann.cookies.size], [204, 0]);
  await expireTokens();
  assert.equal(await gate.outcome("/docs/1", { headers: { cookie } }), "401 expired_token");
});

test("signing out gives each provider the parameters that it needs", async (t) => {
  for (const [options, expected] of [
    [{}, ["client_id", "post_logout_redirect_uri", "id_token_hint"]],
    [{ settings: { audience: CLIENT_ID } }, ["client_id", "post_logout_redirect_uri", "id_token_hint"]],
    [
      { settings: { preset: "okta", claims: { roles: "/roles" } } },
      ["client_id", "post_logout_redirect_uri", "id_token_hint"],
    ],
    [{ signIn: { end_session: false } }, undefined],
  ]) {
    const { ann } = await signedIn(t, options);
    const { next } = await ann.request("/.edgegate/logout", { headers: NAVIGATION });
    assert.deepEqual(next && [...new URL(next).searchParams.keys()], expected);
    if (next) assert.equal((await ann.request(next)).status, 200);
  }
});

test("sign-in without SESSION_KEY closes the gate and names the setting", async (t) => {
  const gate = await gateFor(t, {
    issuerSettings: { sign_in: { client_id: "web" } },
    vars: { SESSION_KEY: "short" },
  });
  assert.equal(await gate.outcome("/.edgegate/login"), "503 misconfigured");
  assert.match((await gate.event({ code: "misconfigured" })).reason, /^SESSION_KEY/);
});
