// Opaque tokens: at a real provider, and at a stand-in that answers as the test says.

import assert from "node:assert/strict";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { gateFor } from "./support/gate.mjs";
import { seconds, startIssuer } from "./support/issuer.mjs";
import { API, CLIENT_ID, CLIENT_SECRET, signInGateFor } from "./support/provider.mjs";
import { visitor } from "./support/visitor.mjs";

const introspection = { client_id: CLIENT_ID, client_secret: "CLIENT_SECRET" };

test("a client's opaque token is accepted until the provider revokes it, and no other kind is", async (t) => {
  const configure = (settings) => {
    settings.clients[0].grant_types.push("client_credentials");
    Object.assign(settings.features, {
      clientCredentials: { enabled: true },
      introspection: { enabled: true, allowedPolicy: () => true },
    });
    settings.features.resourceIndicators.getResourceServerInfo = () => ({ scope: "api" });
    settings.ttl.ClientCredentials = 3_600;
    settings.extraTokenClaims = () => ({ roles: ["editor"] });
  };
  const { gate, provider } = await signInGateFor(t, { settings: { introspection }, configure });
  const authorization = `Basic ${btoa(`${CLIENT_ID}:${encodeURIComponent(CLIENT_SECRET)}`)}`;
  const post = (path, form) =>
    fetch(provider.issuer + path, {
      method: "POST",
      headers: { authorization },
      body: new URLSearchParams(form),
    });
  const issue = async (resource) =>
    (await (await post("/token", { grant_type: "client_credentials", resource })).json()).access_token;

  const token = await issue(API);
  assert.doesNotMatch(token, /\./);
  assert.equal((await gate.send("POST /docs/1", { token })).json.headers?.["x-edgegate-subject"], CLIENT_ID);
  assert.equal((await visitor(gate).navigate("/docs/1")).json.headers["x-edgegate-subject"], "ann");
  for (const other of [await issue("urn:example:other"), provider.refreshTokens[0], "made-up"]) {
    assert.equal(await gate.outcome("/docs/1", { token: other }), "401 invalid_token");
  }
  await post("/token/revocation", { token });
  await gate.faults({ advanceSeconds: 61 });
  assert.equal(await gate.outcome("/docs/1", { token }), "401 invalid_token");
  assert.equal(gate.lines.join().includes(token), false);
});

/** `answers` maps a token to what the provider says of it, and `asked` lists the questions. */
async function standIn(t, vars) {
  const [issuer, answers, asked] = [await startIssuer(), {}, []];
  issuer.intercept = async (request, response, otherwise) => {
    if (request.method !== "POST") return otherwise();
    const token = new URLSearchParams(await text(request)).get("token");
    asked.push(token);
    const answer = answers[token] && {
      active: true,
      token_type: "Bearer",
      aud: "app",
      sub: "job",
      ...answers[token],
    };
    response.writeHead(answers.status ?? 200).end(JSON.stringify(answer ?? { active: false }));
  };
  const gate = await gateFor(t, {
    policy: '[routes]\n"* /any" = "authenticated"',
    issuer,
    faulty: true,
    issuerSettings: { cookie: "session", introspection: { ...introspection, url: `${issuer.url}/ask` } },
    vars: { CLIENT_SECRET, ...vars },
  });
  return { gate, answers, asked, use: (token, headers) => gate.outcome("/any", { token, headers }) };
}

test("an answer is checked, is asked for once, and is never kept past exp or through an outage", async (t) => {
  const { gate, answers, asked, use } = await standIn(t);
  for (const [name, answer] of Object.entries({
    text: { active: "true" },
    refresh: { token_type: "refresh_token" },
    hydra: { token_use: "refresh_token" },
    bound: { cnf: { jkt: "x" } },
    elsewhere: { aud: "other" },
    nowhere: { aud: undefined },
    foreign: { iss: "https://other.example" },
    over: { exp: seconds() - 5 },
  })) {
    answers[name] = answer;
    assert.match(await use(name), name === "text" ? /^503/ : /^401/, name);
  }
  asked.length = 0;
  Object.assign(answers, { short: { exp: seconds() + 45 }, long: {} });
  assert.deepEqual(await Promise.all(Array.from({ length: 30 }, () => use("short"))), Array(30).fill("200"));
  assert.deepEqual([await use("short"), await use("long"), asked], ["200", "200", ["short", "long"]]);
  await gate.faults({ advanceSeconds: 46 });
  assert.equal(await use("short"), "401 expired_token");

  for (const [status, expected] of [
    [500, "503 keys_unavailable"],
    [401, "503 misconfigured"],
    [200, "200"],
  ]) {
    answers.status = status;
    await gate.faults({ advanceSeconds: 61 });
    assert.equal(await use("long"), expected);
  }
});

test("made-up tokens cannot flood the provider, or shut out good ones", async (t) => {
  const { gate, answers, asked, use } = await standIn(t);
  const good = Array.from({ length: 40 }, (_, number) => `good-${number}`);
  for (const token of [...good, "later"]) answers[token] = {};
  for (let start = 0; start < good.length; start += 10) {
    assert.deepEqual(
      await Promise.all(good.slice(start, start + 10).map((token) => use(token))),
      Array(10).fill("200"),
    );
  }
  asked.length = 0;
  const [flooder, began, outcomes] = [{ "cf-connecting-ip": "203.0.113.9" }, Date.now(), new Set()];
  // The clock is held where the flood began, so that no allowance returns however slowly this runs.
  for (let number = 0; number < 80; number++) {
    outcomes.add(await use(`made-up-${number}`, flooder));
    await gate.faults({ clockMs: began - Date.now() });
  }
  assert.deepEqual([...outcomes], ["401 invalid_token", "503 keys_unavailable"]);
  assert.ok(asked.length <= 40, `${asked.length} questions`);
  assert.equal(await use("good-0", flooder), "200");
  await gate.faults({ clockMs: 0 });
  assert.equal(await use("later", { "cf-connecting-ip": "203.0.113.10" }), "200");
});

test("the provider is not sent a JWT, an API key, or a token beside another credential", async (t) => {
  for (const APP_BEARER of [false, true]) {
    const { gate, answers, asked, use } = await standIn(t, { APP_BEARER });
    Object.assign(answers, { secret: {}, alone: {} });
    const cookie = `session=${await gate.token()}`;
    assert.equal(await use("secret", { cookie }), APP_BEARER ? "200" : "401 invalid_token");
    assert.match(await use("secret", { "x-api-key": "egk_made-up" }), /^401/);
    for (const token of ["egk_made-up", "egc_made-up", await gate.token({ iss: "other" })]) {
      assert.match(await use(token), /^401/);
    }
    assert.deepEqual([await use("alone"), asked], ["200", ["alone"]]);
  }
});
