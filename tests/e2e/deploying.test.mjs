// What a deploy uploads, and what `preflight` says first: the installed package with the real wrangler.
// Where wrangler would call Cloudflare, it calls a server on loopback.

import assert from "node:assert/strict";
import { globSync } from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { parse } from "smol-toml";
import { accountWithDraft } from "./support/account.mjs";
import { ROOT } from "./support/gate.mjs";
import { attempt, edit, init, install, project, read, write } from "./support/package.mjs";

await install();

const ISSUER = "--issuer https://id.provider.test --audience app";
const APP = {
  "wrangler.jsonc": '{ "name": "app", "main": "app.js", "compatibility_date": "2026-12-01" }',
  "app.js": 'export default { fetch: () => new Response("the unprotected app") };',
};
const PREFLIGHT = `PATH=${project}/node_modules/.bin:$PATH edgegate preflight policy.toml`;

test("below an app's wrangler.jsonc, and with secrets set first, `npm run deploy` uploads the gate", async (t) => {
  const { asked, env } = await accountWithDraft(t);
  write(path.join(project, "shop"), APP);
  const { folder, said } = await init("shop/gate", `--service app ${ISSUER}`);
  const { code, text } = await attempt(`npm run deploy -- --dry-run --outdir ${folder}/upload`, folder, env);
  assert.equal(code, 0, text);
  assert.match(read(folder, "upload/gate.js"), /createGate/);
  assert.ok(asked.includes("GET /accounts/1/workers/scripts/shop-gate/settings"), asked.join("\n"));
  for (const output of [said, text]) assert.match(output, /wrangler reads \S+shop\/wrangler\.jsonc/);
});

test("a folder whose script names no configuration is stopped before it uploads another Worker", async (t) => {
  const { env } = await accountWithDraft(t);
  const deploy = "edgegate preflight policy.toml && wrangler deploy";
  const rivals = {
    jsonc: APP,
    json: { "wrangler.json": APP["wrangler.jsonc"] },
    built: { "gate/.wrangler/deploy/config.json": '{ "configPath": "../../../built.json" }' },
  };
  for (const [name, files] of Object.entries(rivals)) {
    const { folder } = await init(`${name}/gate`, `--service app ${ISSUER}`);
    write(path.dirname(folder), { ...files, "gate/package.json": JSON.stringify({ scripts: { deploy } }) });
    const { code, text } = await attempt("npm run deploy -- --dry-run", folder, env);
    assert.equal(code, 3, text);
    assert.match(
      text,
      /would upload that Worker, with no gate[\s\S]*wrangler deploy --config wrangler\.toml/,
    );
  }
  const folder = path.join(project, "jsonc/gate");
  assert.equal((await attempt(`${PREFLIGHT} --local --config wrangler.toml`, folder)).code, 3);
  assert.match((await init("jsonc/gate")).said, /set scripts in package\.json: .*deploy/);
  assert.match(
    JSON.parse(read(folder, "package.json")).scripts.deploy,
    /wrangler deploy --config wrangler\.toml$/,
  );
});

test("every wrangler command in the manual and the help names its configuration", () => {
  const sources = globSync(
    ["README.md", "docs/**/*.md", "policy/*.toml", "crates/cli/src/commands/**/*.rs"],
    {
      cwd: ROOT,
    },
  );
  const call = /\bwrangler (deploy|secret|kv|tail|queues|rollback|versions) [^`&|\n]*/g;
  const bare = sources.flatMap((file) =>
    (read(ROOT, file).match(call) ?? [])
      .filter((line) => !line.includes("--config"))
      .map((line) => `${file}: ${line}`),
  );
  assert.deepEqual(bare, []);
});

const { folder } = await init("checked", ISSUER);
const [, BINDINGS] = read(folder, "wrangler.toml").match(/^(\[\[kv_namespaces[\s\S]*?)^\[vars\]/m);

/** Preflight's verdict on a sound configuration, with these lines at its top, under [vars] and in its issuer. */
function preflight({
  top = 'routes = ["app.acme.test/*"]',
  vars = "",
  issuer = 'issuer = "https://id.provider.test"',
}) {
  const fixed = 'name = "gate"\nmain = "gate.mjs"\nworkers_dev = false\npreview_urls = false';
  const trusted = `[[vars.ISSUERS]]\naudience = "app"\n${issuer}`;
  write(folder, {
    "wrangler.toml": [fixed, top, BINDINGS, "[vars]\nHTTPS_ONLY = true", vars, trusted].join("\n"),
  });
  // Wrangler takes seconds to start, and here it would only find local KV empty.
  write(folder, { kv: "#!/bin/sh\necho Value not found\n" });
  return attempt(`/bin/chmod +x kv && ${PREFLIGHT} --local --wrangler ./kv`, folder);
}

const routes = (...patterns) => ({ top: `routes = ${JSON.stringify(patterns)}` });
const ROUTED = routes("app.acme.test/*").top;
const DOMAIN = 'routes = [{ pattern = "app.acme.test", custom_domain = true }]';

test("routes that bring every request get no remark", async () => {
  for (const sound of [
    routes("app.acme.test/*"),
    routes("*.acme.test/*", "App.acme.test/only-this"),
    routes("https://app.acme.test/*", "http://app.acme.test/*"),
    { top: 'route = { pattern = "app.acme.test/*", zone_name = "acme.test" }' },
    { top: DOMAIN, vars: 'ORIGIN = "https://origin.elsewhere.test"' },
    { top: `${ROUTED}\nassets = { directory = "public", binding = "ORIGIN", run_worker_first = true }` },
    { top: `${DOMAIN}\nvpc_services = [{ binding = "ORIGIN", service_id = "1" }]` },
  ]) {
    const { code, text } = await preflight(sound);
    assert.equal(code, 0, text);
    assert.match(text, /^Ready to deploy\.\n/, JSON.stringify(sound));
  }
});

test("what the routes leave open is named", async () => {
  for (const [configuration, code, named] of [
    [{ top: "" }, 0, /no `routes`.*stays open/],
    [routes("app.acme.test"), 3, /every other path of app\.acme\.test stays open/],
    [routes("app.acme.test/admin"), 3, /so does \/admin\?with-any-query/],
    [
      routes("app.acme.test/admin/*"),
      0,
      /leaves open every path of app\.acme\.test that does not start with \/admin\//,
    ],
    [routes("https://app.acme.test/*"), 0, /leaves http:\/\/app\.acme\.test\/ open/],
    [routes("http://app.acme.test/*"), 0, /leaves https:\/\/app\.acme\.test\/ open/],
  ]) {
    const verdict = await preflight(configuration);
    assert.match(verdict.text, named);
    assert.doesNotMatch(verdict.text, /Ready to deploy\./);
    assert.equal(verdict.code, code, verdict.text);
  }
});

test("whatever answers in front of the gate, or would fail once deployed, is refused", async () => {
  for (const [configuration, cause] of [
    [
      { top: `${ROUTED}\nexports.default = { type = "worker", cache.enabled = true }` },
      /exports\.default\.cache\] is enabled/,
    ],
    [
      { top: `${ROUTED}\nassets = { directory = "public", run_worker_first = ["/api/*"] }` },
      /run_worker_first = true/,
    ],
    [
      { top: `${ROUTED}\nassets = { directory = ".", run_worker_first = true }` },
      /include the gate's own folder/,
    ],
    [{ vars: 'ORIGIN = "https://203.0.113.7"' }, /ORIGIN is at the IP address 203\.0\.113\.7/],
    [{ vars: 'ORIGIN = "https://[2001:db8::7]:8443"' }, /ORIGIN is at the IP address 2001:db8::7/],
    [
      { issuer: 'issuer = "acme"\njwks_url = "https://203.0.113.7/keys"' },
      /issuer acme is at the IP address/,
    ],
    [{ vars: `NOTE = "${"é".repeat(2561)}"` }, /NOTE is 5122 bytes/],
    [
      { issuer: `issuer = "https://id.provider.test"\ngroups = { "${"g".repeat(5120)}" = "viewer" }` },
      /ISSUERS is \d+ bytes/,
    ],
    [{ top: DOMAIN }, /ORIGIN is not set, so requests would come back/],
    [{ top: DOMAIN, vars: 'ORIGIN = "https://app.acme.test"' }, /ORIGIN would lead back to the gate/],
    [{ top: `${ROUTED}\ncompatibility_flags = ["global_fetch_strictly_public"]` }, /come back to the gate/],
    [
      { top: `${ROUTED}\nservices = [{ binding = "ORIGIN", service = "gate" }]` },
      /would replace with the gate/,
    ],
  ]) {
    const { code, text } = await preflight(configuration);
    assert.match(text, cause);
    assert.equal(code, 3, text);
  }
});

test("an origin or issuer in the gate's own zone gets a warning, since it may be a routed Worker", async () => {
  for (const [configuration, subject] of [
    [{ vars: 'ORIGIN = "https://origin.acme.test"' }, "ORIGIN"],
    [{ issuer: 'issuer = "https://id.acme.test"' }, "the issuer https://id.acme.test"],
  ]) {
    const { code, text } = await preflight(configuration);
    assert.ok(text.includes(`warning: ${subject} is in the same zone`), text);
    assert.equal(code, 0);
  }
});

test("`init` turns invocation logs off, and `preflight` recommends that to a folder that has them", async () => {
  const { folder } = await init("logs", `--origin https://origin.elsewhere.test ${ISSUER}`);
  assert.equal(parse(read(folder, "wrangler.toml")).observability.logs.invocation_logs, false);
  edit(folder, "wrangler.toml", (text) => text.replace("invocation_logs = false", ""));
  assert.match((await attempt(`${PREFLIGHT} --local`, folder)).text, /`invocation_logs = false`/);
});

test("routes that any token opens are named where anyone can get a token", async (t) => {
  const starter = read(folder, "policy.toml");
  t.after(() => write(folder, { "policy.toml": starter }));
  edit(folder, "policy.toml", (text) =>
    text.replace("[routes]", '[routes]\n"GET /admin/news" = "authenticated"'),
  );
  for (const issuer of ["https://accounts.google.com", "https://token.actions.githubusercontent.com"]) {
    const { code, text } = await preflight({ issuer: `issuer = "${issuer}"` });
    assert.ok(text.includes(`anyone can get a token from ${issuer}`), text);
    // Not the route under the guard, nor the one for a user's own page.
    assert.match(text, /ask only for "authenticated": `GET \/`\. /);
    assert.equal(code, 0);
  }
  assert.doesNotMatch((await preflight({})).text, /anyone/);
});

test("`--admin` and `--domain` make members, and nobody else gets in", async () => {
  const { folder } = await init("team", "--provider google --admin Ann@corp.example --domain corp.example");
  assert.deepEqual(
    { ...parse(read(folder, "policy.toml")).members },
    { "ann@corp.example": "admin", "*@corp.example": "member" },
  );
  edit(folder, "wrangler.toml", (text) =>
    text.replace('"REPLACE_ME"', '"https://origin.test"').replace('audience = ""', 'audience = "app"'),
  );
  const { code, text } = await attempt(`${PREFLIGHT} --local`, folder);
  assert.equal(code, 0, text);
  assert.doesNotMatch(text, /anyone/);
});

test("an app with no rules, rules with no app, and a host that no route covers are each named", async (t) => {
  const starter = read(folder, "policy.toml");
  t.after(() => write(folder, { "policy.toml": starter }));
  const rules = (name) => `[apps.${name}.routes]\n"GET /**" = "doc:read"\n`;
  write(folder, { "policy.toml": starter + rules("wiki") + rules("bord") + rules("api") });
  const vars = `APPS = [
    { name = "wiki", host = "Wiki.acme.test." },
    { name = "board", host = "board.acme.test" },
    { name = "api", host = "api.elsewhere.test", path = "/v1" },
  ]`;
  const { code, text } = await preflight({ ...routes("*.acme.test/*", "api.elsewhere.test/v2*"), vars });
  assert.match(text, /the app board has no rules/);
  assert.match(text, /rules for \[apps\.bord\], and APPS has no app.*did you mean `board`/);
  assert.match(text, /no route covers api\.elsewhere\.test\/v1, so the app api stays open/);
  assert.doesNotMatch(text, /warning.*wiki/);
  assert.equal(code, 0, text);
  const unfit = await preflight({ vars: 'APPS = [{ name = "wiki", binding = "POLICY" }]' });
  assert.match(unfit.text, /error: the origin of the app wiki is a binding that has no `fetch`/);
});

test("a folder of the first release is told what rate limits need, and wrangler accepts just that", async () => {
  const { folder } = await init("limited", `--route app.acme.test ${ISSUER}`);
  const limit = '[rate_limits]\napi = { requests = 5, seconds = 60, per = "subject" }\n[routes]\n';
  const route = '"GET /api" = { require = "doc:read", rate_limit = "api" }\n';
  edit(folder, "policy.toml", (text) => text.replace("[routes]\n", limit + route));
  const check = () => attempt(`${PREFLIGHT} --local`, folder);
  const made = read(folder, "wrangler.toml");

  const withoutLimiter = made.split("\n\n").filter((table) => !table.includes("Limiter"));
  write(folder, { "wrangler.toml": withoutLimiter.join("\n\n") });
  edit(folder, "gate.mjs", (text) => text.replace(", Limiter", ""));
  const { code, text } = await check();
  assert.equal(code, 3, text);
  const [, binding, migration, exported] = text.split(
    /a binding in wrangler.toml:|and a migration in wrangler.toml:|and an export in gate.mjs:|Not ready/,
  );
  edit(folder, "wrangler.toml", (text) => text + binding);
  assert.match((await check()).text, /LIMITER needs a migration/);
  edit(folder, "wrangler.toml", (text) => text + migration);
  assert.match((await check()).text, /LIMITER needs an export in gate\.mjs/);
  edit(folder, "gate.mjs", (text) => text + exported);
  assert.deepEqual(parse(read(folder, "wrangler.toml")), parse(made));
  assert.match((await check()).text, /^Ready to deploy\./);
  const upload = await attempt("npx wrangler deploy --dry-run --config wrangler.toml", folder);
  assert.equal(upload.code, 0, upload.text);
  assert.match(upload.text, /env\.LIMITER \(Limiter\)/);
});
