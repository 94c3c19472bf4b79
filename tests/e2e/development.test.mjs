// `edgegate dev`, from the installed package, shows the origin what the deployed gate would.

import assert from "node:assert/strict";
import { once } from "node:events";
import { statSync } from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { decodeJwt } from "jose";
import { WebSocket, WebSocketServer } from "ws";
import { startIssuer } from "./support/issuer.mjs";
import { attempt, edit, init, install, project, read, run, startDev, write } from "./support/package.mjs";
import { eventually, send, startOrigin } from "./support/servers.mjs";

await install();

/** An origin whose WebSockets at /docs/socket greet with the `Host` that they got, and then echo. */
async function originFor(t, handlers) {
  const origin = await startOrigin(handlers);
  const sockets = new WebSocketServer({ server: origin.server, path: "/docs/socket" });
  sockets.on("connection", (socket, request) => {
    socket.send(request.headers.host);
    socket.on("message", (message) => socket.send(`${message}`));
  });
  t.after(() => {
    for (const socket of sockets.clients) socket.terminate();
    return origin.close();
  });
  return origin;
}

/** The `Host` that the origin sees on a request and on a WebSocket, from a client that says `host`. */
async function hostsSeen(dev, host) {
  const headers = { host, authorization: `Bearer ${dev.token("viewer")}` };
  const socket = new WebSocket(`${dev.url}/docs/socket`, { headers });
  const [greeting] = await once(socket, "message");
  socket.send("there and back");
  assert.equal(`${await once(socket, "message")}`.split(",")[0], "there and back");
  socket.close();
  return [(await send(dev.url, "/docs/1", { headers })).json.headers.host, `${greeting}`];
}

test("a gate on a route, with sign-in", async (t) => {
  const origin = await originFor(t, {
    "/docs/cookies": (_, response) =>
      response.writeHead(302, { location: "/", "set-cookie": ["a=1", "b=2"] }).end(),
    "/docs/events": (_, response) =>
      response.writeHead(200, { "content-type": "text/event-stream" }).write("data: 1\n\n"),
  });
  const provider = await startIssuer();
  t.after(provider.close);
  const endpoints = {
    authorization_endpoint: `${provider.url}/authorize`,
    token_endpoint: `${provider.url}/token`,
  };
  provider.intercept = (_, response) =>
    response.end(JSON.stringify({ issuer: provider.name, jwks_uri: `${provider.url}/keys`, ...endpoints }));
  const { folder, said } = await init(
    "routed",
    `--route app.acme.test --sign-in --issuer ${provider.name} --client-id web`,
  );
  const { stdout: key } = await run("npx edgegate keygen");
  edit(folder, ".dev.vars", (text) => `${text}ASSERTION_KEY=${key}`);
  const dev = await startDev(t, folder, { flags: ["--origin", origin.url] });
  const token = dev.token("admin");

  await t.test("the origin gets the browser's own Host, whatever it calls this machine", async () => {
    for (const host of ["127.0.0.1", "localhost", "app.localhost", "laptop.test"].map(
      (name) => `${name}:${dev.port}`,
    )) {
      assert.deepEqual(await hostsSeen(dev, host), [host, host]);
      const { headers } = origin.seen.at(-1);
      assert.equal(decodeJwt(headers["x-edgegate-assertion"]).aud, `http://${host}`);
      assert.deepEqual(
        Object.keys(headers).filter((name) => name.includes("-dev-")),
        [],
      );
    }
  });

  await t.test("bodies, queries, redirects, cookies and streams pass as they are", async () => {
    const body = "x".repeat(2 << 20);
    const posted = await send(dev.url, "POST /docs?a=%2F&b", { token, body });
    assert.deepEqual([posted.json.url, posted.json.body.length], ["/docs?a=%2F&b", body.length]);
    const { status, headers } = await send(dev.url, "/docs/cookies", { token });
    assert.deepEqual([status, headers.location, headers["set-cookie"]], [302, "/", ["a=1", "b=2"]]);
    const events = await fetch(`${dev.url}/docs/events`, { headers: { authorization: `Bearer ${token}` } });
    const reader = events.body.getReader();
    assert.equal(Buffer.from((await reader.read()).value).toString(), "data: 1\n\n");
    await reader.cancel();
    const declined = new WebSocket(`${dev.url}/docs/no-socket`, {
      headers: { authorization: `Bearer ${token}` },
    });
    assert.match((await once(declined, "error"))[0].message, /Unexpected server response: 400/);
  });

  await t.test("a browser is sent to the provider, and back to the local address", async () => {
    const headers = { host: `localhost:${dev.port}`, accept: "text/html", "sec-fetch-mode": "navigate" };
    let address = new URL("/docs/1", dev.url);
    for (let hop = 0; hop < 2 && address.origin !== provider.url; hop++) {
      const answer = await send(dev.url, address.pathname + address.search, { headers });
      address = new URL(answer.headers.location, dev.url);
    }
    assert.equal(address.searchParams.get("redirect_uri"), `http://localhost:${dev.port}/.edgegate/callback`);
    for (const site of ["https://app.acme.test", "http://localhost:8787"]) {
      assert.ok(said.includes(`${site}/.edgegate/callback\n`), said);
    }
    assert.equal(statSync(path.join(folder, ".dev.vars")).mode & 0o077, 0);
    assert.ok(!said.includes(read(folder, ".dev.vars").match(/SESSION_KEY=(.{32,})/)[1]));
    assert.match(dev.output, /signing in fails until CLIENT_SECRET/);
  });

  await t.test(
    "after a local publish, saving the policy says that it has no effect, and what would",
    async () => {
      const live = { EDGEGATE_URL: dev.url, EDGEGATE_TOKEN: token };
      write(folder, { "next.toml": read(folder, "policy.toml").replace("revision = 1", "revision = 7") });
      await run("npx edgegate publish next.toml --yes", folder, live);
      edit(folder, "policy.toml", (text) => text.replace("[routes]", '[routes]\n"GET /new" = "public"'));
      const advice = /policy\.toml is not in force, and saving it changes nothing[\s\S]*`(revision = \d+)`/;
      const [, line] = await eventually(() => advice.exec(dev.output) ?? assert.fail(dev.output), 60_000);
      edit(folder, "policy.toml", (text) => text.replace("revision = 1", line));
      await eventually(async () => assert.equal(await dev.outcome("/new"), "200"), 60_000);
    },
  );

  await t.test("an origin that has stopped is a 502", async () => {
    await origin.close();
    assert.equal(await dev.outcome("/docs/1", token), "502 origin_unreachable");
  });

  await t.test("`preflight` notices a login_url that goes round sign-in", async () => {
    await dev.interrupt();
    edit(folder, "policy.toml", (text) => text.replace("[settings]", '[settings]\nlogin_url = "/login"'));
    const { text } = await attempt("npx edgegate preflight policy.toml --local", folder);
    assert.match(text, /`login_url` sends browsers to \/login, and not to the gate's own sign-in/);
  });
});

test("with an ORIGIN address the origin gets that address, although `routes` is set", async (t) => {
  const origin = await originFor(t);
  const { folder } = await init("addressed", `--route app.acme.test --origin ${origin.url}`);
  const dev = await startDev(t, folder);
  const own = new URL(origin.url).host;
  assert.deepEqual(await hostsSeen(dev, `localhost:${dev.port}`), [own, own]);
  assert.equal(origin.seen.at(-1).headers["x-forwarded-host"], `localhost:${dev.port}`);
});

test("a local origin takes the place of a binding that exists only at Cloudflare", async (t) => {
  const origin = await originFor(t);
  const { folder } = await init("private", "--vpc-service 0199a0c4-7b1e-7c61-9d0e-3f6a5b8c2d10");
  const dev = await startDev(t, folder, { flags: ["--origin", origin.url] });
  const host = `localhost:${dev.port}`;
  assert.deepEqual(await hostsSeen(dev, host), [host, host]);
});

test("a folder of static files is served behind the gate, and wrangler accepts the configuration", async (t) => {
  write(project, {
    "public/docs/guide.html": "<p>For readers",
    "public/assets/site.css": "p {}",
    "public/salaries.txt": "1",
  });
  const { folder } = await init("static", "--route docs.acme.test --assets public");
  const dev = await startDev(t, folder);
  const token = dev.token("viewer");
  assert.equal((await send(dev.url, "/docs/guide", { token })).text, "<p>For readers");
  assert.equal(await dev.outcome("/docs/guide"), "401 missing_token");
  assert.equal(await dev.outcome("/docs/absent", token), "404");
  assert.equal(await dev.outcome("/salaries.txt", token), "403 no_route");
  assert.equal((await send(dev.url, "/assets/site.css")).text, "p {}");
  await dev.interrupt();
  const { code, text } = await attempt("npx wrangler deploy --dry-run --config wrangler.toml", folder);
  assert.equal(code, 0, text);
  assert.doesNotMatch(text, /WARNING/);
});
