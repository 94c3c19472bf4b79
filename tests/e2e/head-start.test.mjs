// A request that must wait for the rules waits for everything else that it needs at the same time.

import assert from "node:assert/strict";
import { test } from "node:test";
import { gateFor } from "./support/gate.mjs";
import { makeKey } from "./support/issuer.mjs";
import { listen } from "./support/servers.mjs";

const POLICY = '[routes]\n"GET /any" = "authenticated"';

/** Each KV read first asks the test's server, which can hold it back. */
const entry = (url) => `
import gate from "./index.js";
const realNow = Date.now;
let ahead = 0, wrapped;
Date.now = () => realNow() + ahead;
export default {
  fetch(request, env, context) {
    ahead += Number(request.headers.get("x-later") ?? 0) * 1000;
    const get = async (key, options) => (await fetch("${url}/" + key), env.POLICY.get(key, options));
    return gate.fetch(request, (wrapped ??= { ...env, POLICY: { get } }), context);
  },
};`;

/** No read is answered until `reads.together` of them have arrived. */
async function heldBack(t, kv) {
  const reads = { together: 1, seen: [] };
  const held = [];
  const arrive = (name, answer) => {
    reads.seen.push(name);
    if (held.push(answer) >= reads.together) for (const release of held.splice(0)) release();
  };
  const server = await listen((request, response) => arrive(request.url.slice(1), () => response.end()));
  t.after(server.close);
  const gate = await gateFor(t, { policy: POLICY, kv, entry: entry(server.url) });
  gate.issuer.intercept = (_, __, answer) => arrive("keys", answer);
  return { gate, reads };
}

test("a new isolate, and one whose copies are all too old, reads the rules, keys and tenant at once", async (t) => {
  const { gate, reads } = await heldBack(t);
  const token = await gate.token({ tenant: "acme" });
  reads.together = 4;
  for (const headers of [{}, { "x-later": 3_000 }]) {
    assert.equal(await gate.outcome("/any", { token, headers }), "200");
    assert.deepEqual(reads.seen.splice(0).sort(), ["keys", "policy", "state", "tenant/acme"]);
  }
  assert.deepEqual(
    gate.lines.filter((line) => /timed out/.test(line)),
    [],
  );
});

test("a token that is not verified decides nothing, and makes an isolate read a tenant only at its start", async (t) => {
  const { gate, reads } = await heldBack(t, { "tenant/first": { format: 1, suspended: true } });
  const key = { ...(await makeKey()), kid: gate.issuer.keys[0].kid };
  for (const tenant of ["first", "second"]) {
    const request = { token: await gate.token({ tenant }, { key }), headers: { "x-later": 3_000 } };
    assert.equal(await gate.outcome("/any", request), "401 invalid_token");
  }
  assert.deepEqual(
    reads.seen.filter((name) => name.startsWith("tenant/")),
    ["tenant/first"],
  );
});
