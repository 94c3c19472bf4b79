// `edgegate doctor` against gates and origins that are sound, and against each fault that it looks for.

import assert from "node:assert/strict";
import { test } from "node:test";
import { command, expect } from "./support/command.mjs";
import { gateFor } from "./support/gate.mjs";
import { startIssuer } from "./support/issuer.mjs";
import { listen, send, startOrigin } from "./support/servers.mjs";

const POLICY = `[permissions]\nread = ""\n[routes]\n"GET /open" = "public"\n"* /**" = "read"\n`;

/** Each check's outcomes, and the exit code. Whatever is not fine must come with a way to mend it. */
async function doctor(...words) {
  const { code, stdout } = await command(["doctor", ...words, "--json"]);
  const outcomes = { code };
  for (const { check, outcome, mend } of JSON.parse(stdout).findings) {
    assert.equal(Boolean(mend), ["warning", "failed"].includes(outcome), `${check}: ${outcome}`);
    outcomes[check] = [outcomes[check], outcome].filter(Boolean).join(" ");
  }
  return outcomes;
}

async function serverFor(t, handler) {
  const server = await listen(handler);
  t.after(server.close);
  return server;
}

async function closedAddress() {
  const server = await listen(() => {});
  await server.close();
  return server.url;
}

test("a sound gate passes, and its origin gets no request", async (t) => {
  const gate = await gateFor(t, { policy: POLICY });
  const sound = {
    answers: "ok",
    no_token: "ok",
    plain_http: "skipped",
    kv: "ok",
    keys: "ok",
    origin: "skipped",
  };
  assert.deepEqual(await doctor(gate.url), { code: 0, ...sound });
  assert.deepEqual(gate.origin.seen, []);
  await expect(
    0,
    /^4 ok, 0 failed, 0 warnings, 2 skipped\.$/m,
    command("doctor", { env: { EDGEGATE_URL: gate.url } }),
  );

  const ready = await gate.send("/.edgegate/ready");
  assert.deepEqual([ready.status, ready.json], [200, { status: "ok", kv: "ok", keys: ["ok"] }]);
  assert.equal(gate.issuer.requests.length, 1);

  const paths = await doctor(gate.url, "--path=/admin", "--path=/open");
  assert.deepEqual([paths.code, paths.no_token], [3, "ok failed"]);
});

test("no gate, another server and a gate with a wrong setting each fail in their own words", async (t) => {
  await expect(3, /gave no answer: the connection was refused/, command(["doctor", await closedAddress()]));
  const app = await serverFor(t, (_, response) => response.end('{"status":"ok"}'));
  await expect(3, /answered 200, which is not the gate's answer.*routes/s, command(["doctor", app.url]));
  const gate = await gateFor(t, { vars: { ISSUERS: [] } });
  await expect(3, /one of its settings is wrong.*preflight/s, command(["doctor", gate.url]));
  await expect(1, /no path/, command(["doctor", `${gate.url}/app`]));
  await expect(2, /http:\/\/ or https:\/\//, command(["doctor", gate.url, "--origin=ftp://127.0.0.1"]));
});

test("an app's own 401 is not taken for the gate's", async (t) => {
  const gate = await gateFor(t, { policy: POLICY });
  const partlyRouted = await serverFor(t, async (request, response) => {
    if (!request.url.startsWith("/.edgegate/"))
      return response.writeHead(401).end('{"code":"missing_token"}');
    const { status, headers, bytes } = await send(gate.url, request.url);
    response.writeHead(status, headers).end(bytes);
  });
  const found = await doctor(partlyRouted.url);
  assert.deepEqual([found.code, found.answers, found.no_token], [3, "ok", "failed"]);
});

test("plain HTTP must be redirected or closed", async (t) => {
  for (const [HTTPS_ONLY, expected] of [
    [true, "ok"],
    [false, "failed"],
  ]) {
    const gate = await gateFor(t, { vars: { HTTPS_ONLY } });
    // The gate allows plain HTTP under a loopback name, so this gives it a public one.
    const port80 = await serverFor(t, async (request, response) => {
      const { status, headers, bytes } = await send(gate.url, request.url, {
        headers: { host: "app.example" },
      });
      response.writeHead(status, headers).end(bytes);
    });
    assert.equal((await doctor(gate.url, `--plain-url=${port80.url}`)).plain_http, expected);
    assert.equal((await doctor(gate.url, `--plain-url=${await closedAddress()}`)).plain_http, "ok");
  }
});

test("each issuer's keys are tried, and one with none that can be used fails", async (t) => {
  const [good, empty] = [await startIssuer(), await startIssuer([])];
  t.after(() => Promise.all([good.close(), empty.close()]));
  const down = { issuer: "https://down.example/", audience: "app", jwks_url: await closedAddress() };
  const gate = await gateFor(t, { vars: { ISSUERS: [down, good.settings(), empty.settings()] } });
  const found = await doctor(gate.url);
  assert.deepEqual([found.code, found.kv, found.keys], [3, "ok", "failed ok failed"]);
  const ready = await gate.send("/.edgegate/ready");
  assert.deepEqual([ready.status, ready.json.status], [503, "failing"]);
});

test("KV that fails is found even while an earlier copy serves, and none at all is a warning", async (t) => {
  const gate = await gateFor(t, { faulty: true, policy: POLICY });
  assert.equal(await gate.outcome("/open"), "200");
  await gate.faults({ kvDown: ["state"], advanceSeconds: 120 });
  const found = await doctor(gate.url);
  assert.deepEqual([found.code, found.no_token, found.kv], [3, "ok", "failed"]);

  const broken = await doctor((await gateFor(t, { kv: { policy: "{" } })).url);
  assert.deepEqual([broken.code, broken.no_token, broken.kv, broken.keys], [3, "skipped", "failed", "ok"]);

  const { url } = await gateFor(t, { kv: false });
  const without = await doctor(url);
  assert.deepEqual([without.code, without.kv], [0, "warning"]);
  assert.equal((await doctor(url, "--fail-on-warning")).code, 3);
});

test("an origin that answers a forged identity fails, and one that refuses or is closed passes", async (t) => {
  const gate = await gateFor(t);
  const byHeader = (name) => (request, response) =>
    response.writeHead(request.headers[name] ? 200 : 401).end();
  const origin = await startOrigin({
    "/trusting": byHeader("x-edgegate-subject"),
    "/remote": byHeader("remote-user"),
    "/verifying": (_, response) => response.writeHead(403).end(),
    "/broken": (_, response) => response.writeHead(200).write("a", () => response.destroy()),
    "/moved": (_, response) => response.writeHead(302, { location: "/trusting" }).end(),
  });
  t.after(origin.close);
  const paths = ["/trusting", "/remote", "/verifying", "/broken", "/moved"];
  const origins = [...paths.map((path) => origin.url + path), await closedAddress()].map(
    (url) => `--origin=${url}`,
  );
  const found = await doctor(gate.url, ...origins, "--identity-header=Remote-User");
  assert.deepEqual([found.code, found.origin], [3, "failed failed ok failed warning ok"]);
  assert.deepEqual(
    origin.seen.map(({ url }) => url),
    paths,
  );
});
