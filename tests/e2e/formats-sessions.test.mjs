// Cookies and credentials that earlier versions gave out.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { HOST, sampleGate } from "./support/session-sample.mjs";

async function open(t, file) {
  const sample = JSON.parse(readFileSync(new URL(`../formats/${file}`, import.meta.url)));
  const { gate, provider } = await sampleGate(t, sample.issuer);
  const setClock = (seconds) => gate.faults({ clockMs: (sample.made_at + seconds) * 1000 - Date.now() });
  await setClock(0);
  provider.claims = { iat: sample.made_at + 700, exp: sample.made_at + 1_300, roles: ["renewed"] };
  const send = (line, request) =>
    gate.send(line, { ...request, headers: { host: HOST, ...request.headers } });
  return { sample, provider, setClock, send };
}

for (const file of ["session-1.json", "session-2.json"]) {
  test(`the cookies of ${file} open, renew, and finish a sign-in that was under way`, async (t) => {
    const { sample, provider, setClock, send } = await open(t, file);
    const roles = async () =>
      (await send("/any", { headers: { cookie: sample.session } })).json.headers?.["x-edgegate-roles"];
    assert.equal(await roles(), "editor");
    await setClock(700);
    assert.deepEqual([await roles(), provider.forms[0].get("refresh_token")], ["renewed", "stored"]);

    const { cookie, state, nonce } = sample.attempt;
    provider.claims.nonce = nonce;
    const { headers } = await send(`/.edgegate/callback?code=c&state=${state}`, { headers: { cookie } });
    assert.equal(new URL(headers.location).searchParams.get("landing"), "/any?page=2");
  });
}

test("the command's credential of session-2.json opens and renews", async (t) => {
  const { sample, setClock, send } = await open(t, "session-2.json");
  const me = async (token) => (await send("/.edgegate/me", { token })).json.roles;
  assert.deepEqual(await me(sample.command.access_token), ["editor"]);
  await setClock(700);
  const body = `grant_type=refresh_token&refresh_token=${sample.command.refresh_token}`;
  assert.deepEqual(await me((await send("POST /.edgegate/cli/token", { body })).json.access_token), [
    "renewed",
  ]);
});
