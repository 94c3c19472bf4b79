// What the gate makes of a token endpoint's errors, and how it proves itself there.

import assert from "node:assert/strict";
import { test } from "node:test";
import { CLIENT_ID, CLIENT_SECRET, signInGateFor } from "./support/provider.mjs";
import { NAVIGATION, signedIn, visitor } from "./support/visitor.mjs";

test("a dead refresh token signs the user in again, whatever the provider calls it", async (t) => {
  const { gate, provider, expireTokens } = await signInGateFor(t);
  for (const [status, error, expected] of [
    [400, "invalid_request", "401 expired_token"],
    [403, "access_denied", "401 expired_token"],
    [400, "unauthorized_client", "401 expired_token"],
    [401, "invalid_client", "503 misconfigured"],
    [429, "too_many_requests", "503 keys_unavailable"],
    [500, "server_error", "503 keys_unavailable"],
  ]) {
    provider.onToken = (context) => {
      if (context.oidc.params.grant_type === "refresh_token")
        Object.assign(context, { body: { error }, status });
    };
    const ann = visitor(gate);
    await ann.navigate("/docs/1");
    await expireTokens();
    assert.equal((await ann.request("/docs/1")).outcome, expected, error);
    if (expected.startsWith("401")) assert.equal((await ann.navigate("/docs/2")).json.url, "/docs/2");
  }
});

test("a wrong client secret is called a fault in the gate's settings", async (t) => {
  const { gate } = await signInGateFor(t, { vars: { CLIENT_SECRET: "mistyped" } });
  const page = await visitor(gate).navigate("/docs/1");
  assert.equal(page.status, 503);
  assert.match(page.text, /settings/);
  assert.doesNotMatch(page.text, /shortly/);
  const { code, reason } = await gate.event({ request_id: page.headers["x-request-id"] });
  assert.equal(code, "misconfigured");
  assert.match(reason, /client_secret/);
  assert.doesNotMatch(gate.lines.join(), /mistyped/);
});

test("the way in which the client authenticates can be chosen", async (t) => {
  const { ann, expireTokens } = await signedIn(t, {
    signIn: { auth_method: "client_secret_post" },
    configure: ({ clients }) =>
      Object.assign(clients[0], { token_endpoint_auth_method: "client_secret_post" }),
  });
  await expireTokens();
  assert.equal((await ann.request("/docs/1", { headers: NAVIGATION })).status, 200);

  const { gate, provider } = await signInGateFor(t, {
    signIn: { auth_method: "client_secret_basic_unencoded" },
  });
  let sent;
  provider.onToken = (context) => {
    sent = context.get("authorization");
  };
  await visitor(gate).navigate("/docs/1");
  assert.equal(sent, `Basic ${btoa(`${CLIENT_ID}:${CLIENT_SECRET}`)}`);
});

test("Keycloak is asked for the organization where it offers that scope", async (t) => {
  const { gate } = await signInGateFor(t, {
    settings: { preset: "keycloak" },
    configure: ({ claims }) => Object.assign(claims, { organization: ["organization"] }),
  });
  const { next } = await visitor(gate).request("/.edgegate/login");
  assert.equal(new URL(next).searchParams.get("scope"), "openid email organization");
});
