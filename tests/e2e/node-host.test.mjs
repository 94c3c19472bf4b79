// What Node supplies to the package's command, and no other test reaches: TLS, proxies and a terminal.

import assert from "node:assert/strict";
import { execFile, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import https from "node:https";
import net from "node:net";
import path from "node:path";
import { test } from "node:test";
import { promisify } from "node:util";
import { folderFor, read } from "./support/folders.mjs";
import { PORTABLE_CLI } from "./support/gate.mjs";
import { eventually, listen } from "./support/servers.mjs";

test("HTTPS checks the certificate, and goes through the proxy that the environment names", async (t) => {
  const folder = folderFor(t);
  const making = "req -x509 -newkey rsa:2048 -nodes -subj /CN=gate -addext subjectAltName=DNS:localhost";
  execFileSync("openssl", `${making} -keyout key -out cert`.split(" "), { cwd: folder, stdio: "ignore" });
  const site = https.createServer({ key: read(folder, "key"), cert: read(folder, "cert") }, (_, response) =>
    response.writeHead(418).end(),
  );
  await once(site.listen(0, "127.0.0.1"), "listening");
  t.after(() => site.close());
  const { port } = site.address();

  const tunnels = [];
  const proxy = await listen((_, response) => response.writeHead(502).end());
  t.after(() => void proxy.close());
  proxy.server.on("connect", ({ url, headers }, client) => {
    tunnels.push(url);
    client.on("error", () => {});
    t.after(() => client.destroy());
    if (headers["proxy-authorization"] !== `Basic ${btoa("ann:p@ss")}`)
      return client.end("HTTP/1.1 407 \r\n\r\n");
    client.write("HTTP/1.1 200 \r\n\r\n");
    client.pipe(net.connect(port, "127.0.0.1").on("error", () => {})).pipe(client);
  });

  const asked = async (url, env) => {
    const running = promisify(execFile)(process.execPath, [PORTABLE_CLI, "doctor", url], { env });
    const { stdout, stderr } = await running.catch((error) => error);
    assert.equal(stderr, "");
    return stdout;
  };
  const url = `https://localhost:${port}`;
  const trusting = { NODE_EXTRA_CA_CERTS: path.join(folder, "cert") };
  const HTTPS_PROXY = proxy.url.replace("//", "//ann:p%40ss@");
  assert.match(await asked(url, {}), /no answer: self.signed certificate/);
  assert.match(await asked(url, trusting), /answered 418/);
  assert.match(
    await asked(url, { ...trusting, HTTPS_PROXY, NO_PROXY: "example.com, localhost" }),
    /answered 418/,
  );
  assert.deepEqual(tunnels, []);

  assert.match(await asked(url, { ...trusting, HTTPS_PROXY }), /answered 418/);
  assert.deepEqual(tunnels, [`localhost:${port}`]);
  assert.match(await asked(url, { HTTPS_PROXY }), /no answer: self.signed certificate/);
  assert.match(await asked(`https://127.0.0.1:${port}`, { ...trusting, HTTPS_PROXY }), /does not match/);
  assert.match(await asked(url, { ...trusting, https_proxy: proxy.url }), /the proxy answered 407/);
  assert.doesNotMatch(await asked(`http://127.0.0.1:${port}`, { HTTP_PROXY: HTTPS_PROXY }), /502/);
});

test("on a terminal, init asks its questions one line at a time", {
  skip: process.platform !== "linux",
}, async (t) => {
  const folder = folderFor(t);
  const terminal = spawn("script", ["--quiet", "--return", `--command='${PORTABLE_CLI}' init`, "/dev/null"], {
    cwd: folder,
  });
  t.after(() => terminal.kill());
  const ended = once(terminal, "close");
  let shown = "";
  terminal.stdout.on("data", (chunk) => {
    shown += chunk;
  });
  await eventually(() => assert.match(shown, /The host to protect.*: $/));
  terminal.stdin.write("app.example.com\n");
  await eventually(() => assert.match(shown, /Origin.*: $/));
  terminal.stdin.write("shop\n".padEnd(30, "\n"));
  assert.deepEqual(await ended, [0, null]);
  assert.match(read(folder, "wrangler.toml"), /^routes = \["app\.example\.com\/\*"\]$.*^service = "shop"$/ms);
});
