// What an application sees of a request, and what a browser sees of its answer.

import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import WebSocket, { WebSocketServer } from "ws";
import { gateFor } from "./support/gate.mjs";
import { DOCS_POLICY } from "./support/policies.mjs";
import { startOrigin } from "./support/servers.mjs";

const policy = DOCS_POLICY;

test("IDENTITY_HEADERS carry the caller's values, and never a client's", async (t) => {
  const IDENTITY_HEADERS = {
    "Remote-User": "email",
    "X-User-Id": "subject",
    "X-Org": "tenant",
    "X-Groups": "roles",
    "X-Department": "/department",
  };
  const gate = await gateFor(t, { policy, vars: { IDENTITY_HEADERS } });
  const forged = { "Remote-User": "root", remote_user: "root", "REMOTE.USER": "root", x_department: "root" };
  const seen = async (path, claims) => {
    const token = claims && (await gate.token(claims));
    const { headers } = (await gate.send(path, { token, headers: forged })).json;
    assert.doesNotMatch(JSON.stringify(headers), /root/);
    return Object.keys(IDENTITY_HEADERS).map((name) => headers[name.toLowerCase()]);
  };
  const none = undefined;
  const email = "ann@corp.example";
  const ann = {
    email,
    email_verified: true,
    tenant: "acme",
    roles: ["a", "b,c"],
    department: ["R&D\r\nx: y", 7],
  };
  assert.deepEqual(await seen("/any", ann), [email, "alice", "acme", "a,b%2Cc", "R&D%0D%0Ax: y,7"]);
  assert.deepEqual(await seen("/open"), [none, none, none, none, none]);
  for (const email_verified of [false, undefined]) {
    assert.deepEqual(await seen("/any", { email, email_verified }), [none, "alice", none, none, none]);
  }
});

test("an issuer with limits supplies only the claims that they list", async (t) => {
  const gate = await gateFor(t, {
    policy,
    vars: { IDENTITY_HEADERS: { "X-Department": "/department", "X-Level": "/level" } },
    issuerSettings: { limits: { claims: ["/department"] } },
  });
  const { headers } = (await gate.send("/any", { token: await gate.token({ department: "ops", level: 9 }) }))
    .json;
  assert.deepEqual([headers["x-department"], headers["x-level"]], ["ops", undefined]);
});

test("an answer names the public address where the origin named its own", async (t) => {
  const origin = await startOrigin();
  origin.handlers["/base/open/wiki"] = (_, response) => {
    response.writeHead(301, {
      location: `${origin.url}/base/open/wiki/`,
      link: `<${origin.url}/base/open?page=2>; rel="next"`,
      "set-cookie": ["a=1; Path=/base/open; Expires=Wed, 21 Oct 2099 07:28:00 GMT", "b=2"],
      "content-encoding": "gzip",
    });
    response.end(gzipSync("moved"));
  };
  const gate = await gateFor(t, { policy, origin, faulty: true, vars: { ORIGIN: `${origin.url}/base` } });
  const { headers, bytes } = await gate.send("/open/wiki", { headers: { "accept-encoding": "gzip" } });
  assert.equal(headers.location, `${gate.url}/open/wiki/`);
  assert.equal(headers.link, `<${gate.url}/open?page=2>; rel="next"`);
  assert.deepEqual(headers["set-cookie"], ["a=1; Path=/open; Expires=Wed, 21 Oct 2099 07:28:00 GMT", "b=2"]);
  assert.deepEqual(bytes, gzipSync("moved"));

  await gate.faults({ vars: { MAP_ADDRESSES: "none" } });
  assert.equal((await gate.send("/open/wiki")).headers.location, `${origin.url}/base/open/wiki/`);
});

test("a WebSocket whose upgrade sets a mapped cookie still works", async (t) => {
  const origin = await startOrigin();
  const sockets = new WebSocketServer({ server: origin.server });
  sockets.on("headers", (headers) => headers.push("Set-Cookie: a=1; Path=/base/open"));
  sockets.on("connection", (socket) => socket.send("hello"));
  const gate = await gateFor(t, { policy, origin, vars: { ORIGIN: `${origin.url}/base` } });
  const socket = new WebSocket(`${gate.url.replace("http", "ws")}/open`);
  const [[upgrade], [message]] = await Promise.all([once(socket, "upgrade"), once(socket, "message")]);
  socket.close();
  assert.deepEqual([upgrade.headers["set-cookie"], String(message)], [["a=1; Path=/open"], "hello"]);
});

test("MAP_ADDRESSES = \"both\" turns the site's own Origin and Referer into the origin's, and no other", async (t) => {
  const gate = await gateFor(t, { policy, faulty: true });
  const seen = async (site) => {
    const sent = { origin: site, referer: `${site}/form?a` };
    const { headers } = (await gate.send("POST /open", { headers: sent })).json;
    return [headers.origin, headers.referer];
  };
  assert.deepEqual(await seen(gate.url), [gate.url, `${gate.url}/form?a`]);
  await gate.faults({ vars: { MAP_ADDRESSES: "both" } });
  assert.deepEqual(await seen(gate.url), [gate.origin.url, `${gate.origin.url}/form?a`]);
  assert.deepEqual(await seen("https://other.test"), ["https://other.test", "https://other.test/form?a"]);
});

test("HTTPS_ONLY redirects a plain read, refuses a plain write, and spares this machine", async (t) => {
  const gate = await gateFor(t, { policy, vars: { HTTPS_ONLY: true } });
  for (const host of ["app.test", "app.test:8080", "localhost.evil.test", "notlocalhost"]) {
    const { status, headers } = await gate.send("/open?a=b", { headers: { host } });
    assert.deepEqual([status, headers.location], [301, `https://${host.split(":")[0]}/open?a=b`]);
    assert.equal(await gate.outcome("POST /open", { headers: { host } }), "400 bad_request");
  }
  assert.equal(gate.origin.seen.length, 0);
  for (const host of ["localhost:8787", "wiki.localhost", "127.0.0.2", "[::1]:8787"]) {
    assert.equal(await gate.outcome("POST /open", { headers: { host } }), "200", host);
  }
  assert.equal((await gate.runtime.dispatchFetch("https://app.test/open")).status, 200);
});

test("an origin Worker sees the client's country", async (t) => {
  const script = "export default { fetch: (request) => Response.json(request.cf?.country ?? null) }";
  const gate = await gateFor(t, {
    policy,
    vars: { ORIGIN: undefined },
    worker: { serviceBindings: { ORIGIN: "app" } },
    workers: [{ name: "app", modules: true, script }],
  });
  const response = await gate.runtime.dispatchFetch("https://app.test/open", { cf: { country: "NZ" } });
  assert.equal(await response.json(), "NZ");
});

test("Cloudflare's answers from 520 to 530 pass, and each is an event", async (t) => {
  const origin = await startOrigin({
    "/any": (request, response) => response.writeHead(Number(request.url.split("?")[1])).end("down"),
  });
  const gate = await gateFor(t, { policy, origin });
  const token = await gate.token();
  for (const status of [500, 531, 520, 524, 530]) {
    assert.equal(await gate.outcome(`/any?${status}`, { token }), `${status}`);
  }
  const last = await gate.event({ event: "origin_error", status: 530 });
  assert.deepEqual([last.subject, last.path], ["alice", "/any"]);
  const logged = gate.events().filter(({ event }) => event === "origin_error");
  assert.deepEqual(
    logged.map(({ status }) => status),
    [520, 524, 530],
  );
});

test("with ORIGIN_TIMEOUT_SECONDS = 0 the origin is reached, and its absence is still a 502", async (t) => {
  const gate = await gateFor(t, { policy, vars: { ORIGIN_TIMEOUT_SECONDS: 0 } });
  assert.equal((await gate.send("POST /open", { body: "text" })).json.body, "text");
  await gate.origin.close();
  assert.equal(await gate.outcome("/open"), "502 origin_unreachable");
});

test("each bad setting of the origin's view closes the gate, and is named", async (t) => {
  const gate = await gateFor(t, { policy, faulty: true });
  const wiki = (more) => ({ APPS: [{ name: "wiki", ...more }] });
  const sameAudience = ["a", "b"].map((name) => ({ name, path: `/${name}`, assertion_audience: "x" }));
  for (const [vars, named] of [
    [{ IDENTITY_HEADERS: ["Remote-User"] }, /^IDENTITY_HEADERS: must be a table/],
    [{ IDENTITY_HEADERS: { "Remote User": "email" } }, /`Remote User` is not a header's name/],
    [{ IDENTITY_HEADERS: { "Remote-User": "mail" } }, /`Remote-User` must be "subject"/],
    [{ IDENTITY_HEADERS: { Host: "tenant" } }, /`Host` already has a meaning/],
    [{ IDENTITY_HEADERS: { X_Edgegate_Subject: "email" } }, /already has a meaning/],
    [{ IDENTITY_HEADERS: { "A-B": "email", a_b: "subject" } }, /listed twice/],
    [{ MAP_ADDRESSES: true }, /^MAP_ADDRESSES/],
    [{ HTTPS_ONLY: "yes" }, /^HTTPS_ONLY/],
    [{ APP_BEARER: 1 }, /^APP_BEARER/],
    [{ SITE_NAME: " " }, /^SITE_NAME/],
    [{ LOGO_URL: "//other.test/logo.png" }, /^LOGO_URL/],
    [{ SUPPORT_URL: "javascript:alert(1)" }, /^SUPPORT_URL/],
    [{ APPS: { name: "wiki" } }, /^APPS: must be a list/],
    [{ APPS: [{ host: "wiki.test" }] }, /^APPS\[0\]\.name: is required/],
    [wiki({ hosts: "wiki.test" }), /unknown key `hosts`/],
    [wiki({ host: "https://wiki.test" }), /^APPS\[0\]: `host`/],
    [wiki({ origin: "http://wiki.test" }), /^APPS\[0\]\.origin/],
    [wiki({ binding: "WIKI" }), /^APPS\[0\]\.binding: `WIKI` is not bound/],
    [wiki({ identity_headers: { Cookie: "email" } }), /^APPS\[0\]\.identity_headers/],
    [{ APPS: [{ name: "a" }, { name: "b" }] }, /same `host` and `path`/],
    [{ APPS: [{ name: "a" }, { name: "a", path: "/a" }] }, /two apps are named `a`/],
    [{ APPS: sameAudience }, /^APPS\[1\]\.assertion_audience/],
  ]) {
    await gate.faults({ vars });
    const refused = await gate.send("/open");
    assert.equal(refused.outcome, "503 misconfigured", JSON.stringify(vars));
    assert.match((await gate.event({ request_id: refused.json.request_id })).reason, named);
  }
});
