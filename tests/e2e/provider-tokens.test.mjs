// Tokens as real providers shape them, which must open neither too much nor too little.

import assert from "node:assert/strict";
import { get } from "node:http";
import { test } from "node:test";
import { extractWWWAuthenticateParams } from "@modelcontextprotocol/sdk/client/auth.js";
import { gateFor } from "./support/gate.mjs";
import { seconds, startIssuer } from "./support/issuer.mjs";

const POLICY = `
[permissions]
"doc:read" = "Read"
[roles.editor]
grants = ["doc:read"]
[tools]
search = "doc:read"
[routes]
"* /docs" = "doc:read"
"* /any" = "authenticated"
"POST /mcp" = { require = "doc:read", mcp = true }
`;

async function gateWith(t, issuerSettings, options) {
  const gate = await gateFor(t, { policy: POLICY, issuerSettings, ...options });
  gate.ask = async (line, claims, signing) => gate.send(line, { token: await gate.token(claims, signing) });
  return gate;
}

const revoking = (...revocations) => ({ kv: { state: { format: 1, revocations } } });

test("an iat in the future escapes neither a revocation nor max_lifetime", async (t) => {
  const revoked_at = new Date(Date.now() - 600_000).toISOString();
  const revoked = await gateWith(t, {}, revoking({ subject: "alice", revoked_at }));
  const bounded = await gateWith(t, { max_lifetime: 3_600 });
  for (const iat of [seconds() + 3_600, Date.now()]) {
    const claims = { iat, exp: seconds() + 7_000 };
    assert.equal((await revoked.ask("/any", claims)).outcome, "401 revoked_token");
    assert.equal((await revoked.ask("/any", { ...claims, sub: "bo" })).outcome, "200");
    assert.equal((await bounded.ask("/any", claims)).outcome, "401 invalid_token");
  }
  assert.equal((await revoked.ask("/any", { iat: seconds() + 20 })).outcome, "200");
});

test("a Zitadel role counts only in the project that is the audience", async (t) => {
  const gate = await gateWith(t, { preset: "zitadel", audience: "111" });
  const editor = { editor: { 900: "acme.example" } };
  const ask = (...claimed) =>
    gate.ask("/docs", {
      aud: ["222", "111"],
      "urn:zitadel:iam:user:resourceowner:id": "900",
      ...Object.fromEntries(claimed.map((name) => [`urn:zitadel:iam:org:project:${name}`, editor])),
    });
  assert.equal((await ask("roles", "222:roles")).outcome, "403 forbidden");
  assert.equal((await ask("111:roles")).outcome, "200");
});

test("an unverified address never reaches the origin, however the provider says so", async (t) => {
  const gate = await gateWith(t);
  const email = "boss@corp.example";
  for (const mark of ["email_verified", "emailVerified", "verified_email", "xms_edov"]) {
    const sent = async (value) =>
      (await gate.ask("/any", { email, [mark]: value })).json.headers["x-edgegate-email"];
    for (const no of [false, "False", 0]) assert.equal(await sent(no), undefined, `${mark}: ${no}`);
    assert.equal(await sent(true), email);
  }
});

test("an unverified address grants nothing, whichever part of the identity is read from it", async (t) => {
  const email = "boss@corp.example";
  const groups = { [email]: "editor" };
  for (const [settings, line, refused] of [
    [{ claims: { groups: "/email" }, groups }, "/docs", "403 forbidden"],
    [{ claims: { groups: "/preferred_username", email: [] }, groups }, "/docs", "403 forbidden"],
    [{ claims: { subject: "/email" } }, "/any", "401 invalid_token"],
    [{ claims: { tenant: "/email" } }, "/any", "401 invalid_token"],
  ]) {
    const gate = await gateWith(t, settings);
    const ask = (email_verified) => gate.ask(line, { email, preferred_username: email, email_verified });
    assert.deepEqual([(await ask(false)).outcome, (await ask(true)).outcome], [refused, "200"]);
  }
});

test("a logout token or another security event is no credential", async (t) => {
  const gate = await gateWith(t);
  for (const event of [
    "http://schemas.openid.net/event/backchannel-logout",
    "https://schemas.openid.net/secevent/risc/event-type/account-disabled",
  ]) {
    assert.equal((await gate.ask("/any", { events: { [event]: {} } })).outcome, "401 invalid_token");
  }
  assert.equal((await gate.ask("/any", { events: ["concert"] })).outcome, "200");
});

test("an Entra token is revoked by its uti, with or without the preset", async (t) => {
  for (const settings of [{ preset: "entra" }, {}]) {
    const gate = await gateWith(t, settings, revoking({ jti: "AbC-1" }));
    assert.equal((await gate.ask("/any", { oid: "690b", uti: "AbC-1" })).outcome, "401 revoked_token");
    assert.equal((await gate.ask("/any", { oid: "690b", uti: "AbC-2" })).outcome, "200");
  }
});

test("a Cloudflare Access service token may write and call tools, and a user's token needs the site", async (t) => {
  const gate = await gateWith(t, { preset: "cloudflare-access" });
  const post = async (path, claims) =>
    gate.outcome(`POST ${path}`, {
      headers: { "cf-access-jwt-assertion": await gate.token({ roles: ["editor"], ...claims }) },
      json: { jsonrpc: "2.0", id: 1, method: "ping" },
    });
  for (const path of ["/docs", "/mcp"]) {
    assert.equal(await post(path, { sub: "", common_name: "e367.access" }), "200");
    assert.equal(await post(path, { common_name: "ann's certificate" }), "403 cross_site");
  }
});

test("a whole number is a subject", async (t) => {
  for (const [settings, claims] of [
    [{}, { sub: 42 }],
    [{ claims: { subject: "/user/id" } }, { user: { id: 42 } }],
  ]) {
    const gate = await gateWith(t, settings);
    assert.equal((await gate.ask("/any", claims)).json.headers?.["x-edgegate-subject"], "42");
    assert.equal((await gate.ask("/any", { sub: 4.2 })).outcome, "401 invalid_token");
  }
});

test("cookies on two lines are read by the gate, and reach the origin on one", async (t) => {
  for (const FORWARD_TOKEN of [true, false]) {
    const gate = await gateWith(t, { cookie: "session" }, { vars: { FORWARD_TOKEN } });
    const session = `session=${await gate.token()}`;
    for (const lines of [
      [session, "a=1; b=2"],
      ["a=1", `${session}; b=2`],
      [`a=1; ${session}`, "b=2", "__Host-edgegate-refresh=sealed"],
    ]) {
      // Node joins a list under this name itself, unless it is given raw headers.
      const raw = ["host", new URL(gate.url).host, ...lines.flatMap((line) => ["cookie", line])];
      const answer = await new Promise((resolve) => get(`${gate.url}/any`, { headers: raw }, resolve));
      const seen = JSON.parse(Buffer.concat(await answer.toArray())).headers?.cookie;
      assert.deepEqual(seen?.split("; ").sort(), ["a=1", "b=2", ...(FORWARD_TOKEN ? [session] : [])]);
    }
    const cookie = `since=Mon, 21 Dec; ${session}`;
    assert.match(
      (await gate.send("/any", { headers: { cookie } })).json.headers.cookie,
      /^since=Mon, 21 Dec/,
    );
  }
});

test("the audience may be in a claim of the operator's choice", async (t) => {
  for (const settings of [{ claims: { audience: "/client_id" } }, { preset: "workos" }]) {
    const gate = await gateWith(t, settings);
    assert.equal((await gate.ask("/any", { aud: undefined, client_id: "app" })).outcome, "200");
    assert.equal((await gate.ask("/any", { aud: undefined, client_id: "b" })).outcome, "401 invalid_token");
    assert.equal((await gate.ask("/any", { aud: undefined })).outcome, "401 invalid_token");
  }
});

test("discovery may be elsewhere than under the issuer, and must still name it", async (t) => {
  const issuer = await startIssuer();
  const name = "https://acme.b2clogin.example/775527ff/v2.0/";
  const settings = { preset: "azure-b2c", issuer: name, jwks_url: undefined };
  issuer.intercept = (request, response, answer) =>
    request.url.startsWith("/flow")
      ? response.end(JSON.stringify({ issuer: name, jwks_uri: `${issuer.url}/keys` }))
      : answer();
  for (const [path, expected] of [
    ["/flow?p=B2C_1_in", "200"],
    ["/.well-known/openid-configuration", "503 keys_unavailable"],
  ]) {
    const gate = await gateWith(t, { ...settings, discovery_url: issuer.url + path }, { issuer });
    assert.equal((await gate.ask("/any", { iss: name })).outcome, expected);
  }
});

test("an MCP client is told which scopes to ask for", async (t) => {
  const gate = await gateWith(t, { mcp_scopes: ["mcp:tools", "offline_access"] });
  const { scope, resourceMetadataUrl } = extractWWWAuthenticateParams(
    await fetch(`${gate.url}/mcp`, { method: "POST" }),
  );
  assert.equal(scope, "mcp:tools offline_access");
  const metadata = await (await fetch(resourceMetadataUrl)).json();
  assert.deepEqual(metadata.scopes_supported, ["mcp:tools", "offline_access"]);
  assert.doesNotMatch((await gate.send("/docs")).headers["www-authenticate"], /scope/);
});
