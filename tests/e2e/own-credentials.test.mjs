// Requests that carry the application's own credentials beside the gate's, and tokens on WebSockets.

import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { UnsecuredJWT } from "jose";
import WebSocket, { WebSocketServer } from "ws";
import { launchBrowser, newTab } from "./support/browser.mjs";
import { gateFor } from "./support/gate.mjs";
import { startIssuer } from "./support/issuer.mjs";

const POLICY = `
[routes]
"GET /" = "public"
"* /any" = "authenticated"
`;

async function gateWith(t, vars, issuerSettings = { cookie: "session" }, options) {
  const gate = await gateFor(t, { policy: POLICY, issuerSettings, vars, ...options });
  const cookie = `session=${await gate.token()}`;
  gate.beside = (authorization, line = "/any") => gate.send(line, { headers: { cookie, authorization } });
  return gate;
}

test("an Authorization header of another scheme is the application's, and the cookie counts", async (t) => {
  const gate = await gateWith(t, { FORWARD_TOKEN: false });
  for (const authorization of ["token abc", "Basic dTpw", 'Digest username="a", realm="b"']) {
    const { headers } = (await gate.beside(authorization)).json;
    assert.deepEqual([headers?.authorization, headers?.["x-edgegate-subject"]], [authorization, "alice"]);
    assert.equal((await gate.beside(authorization, "POST /any")).outcome, "403 cross_site");
    assert.equal(await gate.outcome("/any", { headers: { authorization } }), "401 missing_token");
  }
  for (const authorization of ["Bearer", ["Basic dTpw", "Bearer unchecked"]]) {
    assert.equal((await gate.beside(authorization)).status, 401);
  }
});

test("a bearer value that is not the gate's needs APP_BEARER, which the log names", async (t) => {
  const foreign = new UnsecuredJWT({ iss: "the application" }).encode();
  const [strict, open] = [await gateWith(t), await gateWith(t, { APP_BEARER: true, FORWARD_TOKEN: false })];
  for (const authorization of ["Bearer abc", `Bearer ${foreign}`]) {
    const refused = await strict.beside(authorization);
    assert.equal(refused.outcome, "401 invalid_token");
    assert.match((await strict.event({ request_id: refused.headers["x-request-id"] })).reason, /APP_BEARER/);

    const { headers } = (await open.beside(authorization)).json;
    assert.deepEqual([headers.authorization, headers["x-edgegate-subject"]], [authorization, "alice"]);
    assert.equal((await open.beside(authorization, "POST /any")).outcome, "403 cross_site");
    assert.equal((await open.send("/any", { headers: { authorization } })).status, 401);
  }
});

test("with APP_BEARER, a token that is meant for the gate still decides alone", async (t) => {
  const gate = await gateWith(t, { APP_BEARER: true, FORWARD_TOKEN: false });
  for (const bad of [
    await gate.token({ exp: 1 }),
    await gate.token({ aud: "other" }),
    await gate.token({ iss: gate.issuer.url }),
    new UnsecuredJWT({ iss: gate.issuer.name, sub: "root" }).encode(),
    "egk_made-up",
    "egc_made-up",
  ]) {
    assert.equal((await gate.beside(`Bearer ${bad}`)).status, 401, bad);
  }
  const { headers } = (await gate.beside(`Bearer ${await gate.token({ sub: "bo" })}`, "POST /any")).json;
  assert.deepEqual([headers.authorization, headers["x-edgegate-subject"]], [undefined, "bo"]);
  assert.equal(await (await gateWith(t, { APP_BEARER: "yes" })).outcome("/"), "503 misconfigured");
});

test("a browser opens a WebSocket with its token as a subprotocol, whatever the origin picks", async (t) => {
  const browser = await launchBrowser();
  t.after(() => browser.close());
  for (const FORWARD_TOKEN of [true, false]) {
    const gate = await gateWith(t, { FORWARD_TOKEN }, { websocket_token: true });
    const handleProtocols = (offered) => offered.has("chat") && "chat";
    new WebSocketServer({ server: gate.origin.server, handleProtocols }).on("connection", (socket, request) =>
      socket.send(JSON.stringify(request.headers)),
    );
    const page = await newTab(t, browser);
    await page.goto(gate.origin.url);
    const connect = (protocols) =>
      page.evaluate(
        ([address, protocols]) =>
          new Promise((resolve) => {
            const socket = new WebSocket(address, protocols);
            socket.onmessage = ({ data }) => resolve({ protocol: socket.protocol, ...JSON.parse(data) });
            socket.onerror = () => resolve("refused");
          }),
        [`${gate.url.replace("http", "ws")}/any`, protocols],
      );
    const token = await gate.token();
    for (const [own, protocol] of [
      [[], "bearer"],
      [["chat"], "chat"],
    ]) {
      const seen = await connect([...own, "bearer", token]);
      assert.deepEqual([seen.protocol, seen["x-edgegate-subject"]], [protocol, "alice"]);
      const forwarded = [...own, ...(FORWARD_TOKEN ? ["bearer", token] : [])];
      assert.equal(seen["sec-websocket-protocol"], forwarded.join(", ") || undefined);
    }
    assert.equal(await connect(["bearer", await gate.token({ exp: 1 })]), "refused");
  }
});

test("a subprotocol carries only the tokens of an issuer with websocket_token, and only on an upgrade", async (t) => {
  const [issuer, other] = [await startIssuer(), await startIssuer()];
  t.after(other.close);
  const ISSUERS = [issuer.settings({ websocket_token: true }), other.settings()];
  const gate = await gateWith(t, { ISSUERS }, {}, { issuer });
  const socket = new WebSocket(`${gate.url.replace("http", "ws")}/any`, ["bearer", await other.token()]);
  await assert.rejects(once(socket, "open"), /401/);
  const headers = { "sec-websocket-protocol": `bearer, ${await issuer.token()}` };
  assert.equal(await gate.outcome("/any", { headers }), "401 missing_token");
});
