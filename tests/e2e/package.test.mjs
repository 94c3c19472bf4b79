// From an empty folder to a running gate, with the tarball alone and no Rust on PATH.

import assert from "node:assert/strict";
import * as fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { parse } from "smol-toml";
import { gateFor, ROOT } from "./support/gate.mjs";
import { startIssuer } from "./support/issuer.mjs";
import { dist, install, project, read, run, scratch, startDev } from "./support/package.mjs";
import { eventually, send, startOrigin } from "./support/servers.mjs";

const KITCHEN = `revision = 1
[permissions]
cook = ""
manage = ""
[roles.chef]
grants = ["cook", "manage"]
[roles.guest]
grants = []
[admin]
maintenance = "manage"
[routes]
"GET /menu" = "authenticated"
"GET /kitchen" = "cook"
`;

await install();
const installed = path.join(project, "node_modules/edgegate");

/** Options for `gateFor` that run these files of a folder in place of build/. The first is the entry. */
function modulesIn(folder, files) {
  const types = { ".js": "ESModule", ".wasm": "CompiledWasm", ".txt": "Text" };
  const modules = files.map((file) => ({ type: types[path.extname(file)], path: path.join(folder, file) }));
  return { worker: { modulesRoot: folder, modules } };
}

test("the one tarball has its licences, types and whole manual, and no script to run", async () => {
  await assert.rejects(run("command -v cargo || command -v cc"));
  const manifest = JSON.parse(read(installed, "package.json"));
  assert.deepEqual(fs.readdirSync(dist), [`edgegate-${manifest.version}.tgz`]);
  assert.equal(manifest.scripts, undefined);
  for (const file of ["LICENSE-MIT", "LICENSE-APACHE", manifest.types, "docs/reference/providers.md"]) {
    assert.notEqual(read(installed, file), "");
  }
  const notices = read(installed, "lib/LICENSE-crates.txt");
  for (const crate of ["jwt-compact", "wasm-bindgen", "clap"])
    assert.match(notices, RegExp(`^${crate} \\d`, "m"));
  assert.doesNotMatch(notices, /^(proptest|rustls) \d/m);
  for (const name of ["jose", "cross-spawn", "which"])
    assert.match(read(installed, "lib/LICENSE-packages.txt"), RegExp(`^${name} \\d`, "m"));
  for (const page of ["README.md", ...fs.globSync("docs/**/*.md", { cwd: installed })]) {
    for (const [, target] of read(installed, page).matchAll(/\]\((?!https:)([^)#]+)/g)) {
      assert.ok(
        fs.existsSync(path.join(installed, path.dirname(page), target)),
        `${page} links to ${target}`,
      );
    }
  }
  assert.equal((await run("npx edgegate --version")).stdout, `edgegate ${manifest.version}\n`);
  await assert.rejects(run("npx edgegate no-such-command"), { code: 2 });
});

test("a new folder's gate runs on its own policy, reloads it, and uploads it", async (t) => {
  const [origin, issuer] = [await startOrigin(), await startIssuer()];
  t.after(() => Promise.all([origin.close(), issuer.close()]));
  const save = (policy) => fs.writeFileSync(path.join(project, "policy.toml"), policy);
  await run(
    `npx edgegate init --origin ${origin.url} --provider oidc --issuer ${issuer.name} --audience app`,
  );
  await run("npm test && npx edgegate preflight policy.toml --local");
  save(KITCHEN);

  const dev = await startDev(t, project);
  const [chef, guest] = [dev.token("chef"), dev.token("guest")];
  assert.equal(await dev.outcome("/kitchen", chef), "200");
  assert.equal(origin.seen.at(-1).headers["x-edgegate-roles"], "chef");
  assert.equal(await dev.outcome("/kitchen", await issuer.token({ roles: ["chef"] })), "200");
  assert.equal(await dev.outcome("/kitchen"), "401 missing_token");
  assert.equal(await dev.outcome("/kitchen", guest), "403 forbidden");
  // Public in the sample policy that is compiled into the WASM binary.
  assert.equal(await dev.outcome("/login"), "401 missing_token");
  const json = { id: "lunch", paths: ["/menu"] };
  await send(dev.url, "POST /.edgegate/admin/maintenance", { token: chef, json });
  await eventually(async () => assert.equal(await dev.outcome("/menu", guest), "503 maintenance"));

  save(KITCHEN.replace('= "cook"', '= "cok"'));
  await eventually(() => assert.match(dev.output, /unknown permission `cok`/));
  await eventually(async () => assert.equal(await dev.outcome("/kitchen", chef), "200"));
  save(`${KITCHEN}"GET /cellar" = "cook"\n[roles.sommelier]\ngrants = ["cook"]\n`);
  await eventually(
    async () => assert.equal(await dev.outcome("/cellar", dev.token("sommelier")), "200"),
    60_000,
  );

  await dev.interrupt();
  await eventually(() => assert.throws(() => process.kill(-dev.child.pid, 0), /ESRCH/));

  // Saved while nothing watches: the deploy must compile it.
  save(`${KITCHEN}"GET /terrace" = "public"\n`);
  const { stdout, stderr } = await run("npx wrangler deploy --dry-run --outdir upload");
  assert.doesNotMatch(stdout + stderr, /WARNING|edgegate-dev/);
  const upload = path.join(project, "upload");
  const parts = fs.readdirSync(upload).filter((file) => /\.(wasm|txt)$/.test(file));
  const deployed = await gateFor(t, modulesIn(upload, ["gate.js", ...parts]));
  assert.equal(await deployed.outcome("/terrace"), "200");
  assert.equal(await deployed.outcome("/kitchen", { token: chef }), "401 invalid_token");

  save("revision = ");
  await assert.rejects(run("npx wrangler deploy --dry-run"), { code: 1, stderr: /policy\.toml/ });
});

test("with no answers, development has an echo and tokens, and a deployment stays closed", async (t) => {
  await run("npx edgegate init blank");
  const blank = path.join(project, "blank");
  const dev = await startDev(t, blank);
  const echoed = await send(dev.url, "/docs/1", { token: dev.token("viewer") });
  assert.equal(echoed.json.origin_received, "GET /docs/1");

  const token = (await send(dev.issuer, "/token?subject=ada&permission=doc:write")).text;
  assert.deepEqual(
    [await dev.outcome("POST /docs", token), await dev.outcome("/users/ada", token)],
    ["200", "200"],
  );
  const [cookie] = (await send(dev.issuer, "/sign-in?role=admin")).headers["set-cookie"][0].split(";");
  assert.equal((await send(dev.url, "/admin/users", { headers: { cookie } })).status, 200);
  assert.equal((await send(dev.issuer, "/token", { headers: { host: "site.example" } })).status, 403);
  await dev.interrupt();

  const deployed = await gateFor(t, { vars: parse(read(blank, "wrangler.toml")).vars });
  assert.equal(await deployed.outcome("/login"), "503 misconfigured");
});

test("the package's entry never falls back on the sample policy", async (t) => {
  const lib = path.join(installed, "lib");
  const entry = `import * as edgegate from "./worker.js";
    const tables = { missing: undefined, null: null, empty: "", object: {}, broken: "{" };
    export default { fetch: (request, ...rest) => request.url.endsWith("/exports")
      ? Response.json(Object.keys(edgegate))
      : edgegate.createGate(tables[request.headers.get("table")]).fetch(request, ...rest) };`;
  fs.writeFileSync(path.join(lib, "entry.js"), entry);
  const gate = await gateFor(t, modulesIn(lib, ["entry.js", "worker.js", "index.wasm"]));
  for (const table of ["missing", "null", "empty", "object", "broken"]) {
    assert.equal(await gate.outcome("/login", { headers: { table } }), "503 misconfigured", table);
  }
  const declared = read(lib, "worker.d.ts").match(/(?<=^export (class|function) )\w+/gm);
  assert.deepEqual((await gate.send("/exports")).json, declared.sort());
});

test("the package holds nothing for one platform, and EDGEGATE_BIN names another command", async () => {
  const kinds = new Set(fs.readdirSync(path.join(installed, "lib")).map((file) => path.extname(file)));
  assert.deepEqual([...kinds].sort(), [".js", ".ts", ".txt", ".wasm"]);
  const command = "node_modules/.bin/edgegate --version";
  assert.equal((await run(command)).stderr, "");
  assert.equal(
    (await run(command, project, { EDGEGATE_BIN: process.execPath })).stdout,
    `${process.version}\n`,
  );
  assert.match(
    (await run(command, project, { EDGEGATE_BIN: "node_modules/.bin/edgegate" })).stdout,
    /^edgegate /,
  );
  await assert.rejects(run(command, project, { EDGEGATE_BIN: "absent" }), {
    code: 1,
    stderr: /no such file/,
  });
});

test("a Node too old for the folder's wrangler is named as the cause", async () => {
  const wrangler = path.join(project, "future/node_modules/wrangler");
  fs.mkdirSync(wrangler, { recursive: true });
  fs.writeFileSync(path.join(wrangler, "package.json"), '{ "engines": { "node": ">=999.1.0" } }');
  const command =
    "export PATH=$PWD/node_modules/.bin:$PATH; edgegate init future && cd future && edgegate dev";
  await assert.rejects(run(command), { code: 1, stderr: /wrangler needs Node 999\.1\.0 or later/ });
});

test("an install inside the checkout builds nothing", async () => {
  const checkout = path.join(scratch, "checkout");
  fs.cpSync(path.join(ROOT, "scripts/lib/prepare.mjs"), path.join(checkout, "scripts/lib/prepare.mjs"));
  const { scripts } = JSON.parse(read(ROOT, "package.json"));
  fs.writeFileSync(
    path.join(checkout, "package.json"),
    JSON.stringify({ name: "a", version: "1.0.0", scripts }),
  );
  // There is no bash on this PATH, so an attempt to build fails.
  await run("npm install && npm ci", checkout);
  await assert.rejects(run("npm pack", checkout), { stderr: /needs bash/ });
});
