// The package's command, told that it is on Windows, with files that follow Node's own rules for Windows paths.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import * as fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { build } from "esbuild";
import { parse } from "smol-toml";
import { folderFor, read, write } from "./support/folders.mjs";
import { PORTABLE_CLI, ROOT, samplePolicy } from "./support/gate.mjs";

const STAND_INS = path.join(import.meta.dirname, "support/as-windows.mjs");
const windowsFiles = {
  name: "windows-files",
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^node:(fs|path)$/ }, ({ path: name, importer }) =>
      importer.endsWith("npm/host/files.ts") ? { path: name.slice(5), namespace: "windows" } : undefined,
    );
    onLoad({ filter: /./, namespace: "windows" }, ({ path: name }) => ({
      contents: `export { ${name} as default } from ${JSON.stringify(STAND_INS)};`,
      resolveDir: ROOT,
    }));
  },
};

async function windows(t, files) {
  const [drives, lib] = [folderFor(t, files), folderFor(t, { "package.json": '{ "type": "module" }' })];
  fs.cpSync(path.dirname(PORTABLE_CLI), lib, { recursive: true });
  const outfile = path.join(lib, "edgegate.js");
  await build({
    entryPoints: [path.join(ROOT, "npm/launcher.ts")],
    outfile,
    bundle: true,
    format: "esm",
    platform: "node",
    define: { "process.platform": '"win32"' },
    banner: {
      js: 'import { createRequire } from "node:module"; const require = createRequire(import.meta.url);',
    },
    plugins: [windowsFiles],
  });
  const run = (folder, words, { code = 0, env } = {}) => {
    const options = { env: { WINDOWS_DRIVES: drives, WINDOWS_FOLDER: folder, ...env }, encoding: "utf8" };
    const { status, stdout, stderr } = spawnSync(process.execPath, [outfile, ...words], options);
    assert.equal(status, code, stdout + stderr);
    return stdout + stderr;
  };
  return { drives, run };
}

test("init takes drives, backslashes and shares, and writes no path that needs Windows", async (t) => {
  const { drives, run } = await windows(t, {
    "C/My Code/shop/.git/HEAD": "",
    "C/My Code/shop/public/index.html": "",
    "C/My Code/shop/node_modules/edgegate/package.json": "{}",
    "D/site/index.html": "",
    "UNC/server/share/node_modules/edgegate/package.json": "{}",
  });
  const settings = (folder) => parse(read(drives, folder, "wrangler.toml"));
  const shop = "C:\\My Code\\shop";

  const said = run(shop, [
    "init",
    ".\\edge\\gate",
    "--assets",
    "c:\\My Code\\shop\\public\\",
    "--ci",
    "github",
  ]);
  assert.doesNotMatch(said, /npm install/);
  const { name, assets } = settings("C/My Code/shop/edge/gate");
  assert.deepEqual([name, assets.directory], ["edge-gate", "../../public"]);
  const workflow = read(drives, "C/My Code/shop/.github/workflows/edge-gate.yml");
  assert.match(workflow, /^ +- "edge\/gate\/policy\.toml"$/m);
  assert.match(run(shop, ["test", "edge\\gate\\policy.toml"]), /pass/);

  // The package in the current folder is not one that Node would find from the other drive.
  assert.match(run(shop, ["init", "E:\\gate", "--assets", "D:\\site"]), /npm install/);
  assert.equal(settings("E/gate").assets.directory, "D:/site");
  assert.match(run(shop, ["init", "gate", "--assets", "..\\shop"], { code: 1 }), /gate's own files/);

  assert.doesNotMatch(run(shop, ["init", "\\\\server\\share\\wiki"]), /npm install/);
  assert.equal(settings("UNC/server/share/wiki").name, "wiki-gate");
});

test("files are found beside one another, and by a whole path on another drive", async (t) => {
  const fixture = (name) => read(ROOT, "crates/cli/tests/fixtures/openapi", name);
  const { drives, run } = await windows(t, {
    "C/api/v1/library.yaml": fixture("library.yaml"),
    "C/api/v1/loans.json": fixture("loans.json"),
    "C/api/far.yaml": "openapi: 3.1.0\npaths:\n  /a:\n    $ref: 'D:\\secret.json'\n",
    "D/secret.json": '{ "get": {} }',
    "D/policies/site.toml": samplePolicy("starter"),
  });
  assert.match(run("D:\\", ["openapi", "import", "C:\\api\\v1\\library.yaml"]), /\/loans/);
  assert.match(run("D:\\", ["openapi", "import", "C:\\api\\far.yaml"]), /not a relative file/);

  run("C:\\api", ["compile", "D:\\policies\\site.toml", "--output", "\\api\\table.json"]);
  assert.equal(JSON.parse(read(drives, "C/api/table.json")).revision, 1);

  run("C:\\api", ["init", "gate"]);
  const dev = ["dev", "--config", "gate\\wrangler.toml", "--policy", "D:\\policies\\site.toml"];
  assert.match(run("C:\\api", dev, { code: 1 }), /the Worker is in edgegate's npm package/);

  write(drives, { "C/api/wrangler.json": "{}" });
  const preflight = ["preflight", "policy.toml", "--local"];
  assert.match(run("C:\\api\\gate", preflight, { code: 3 }), /wrangler reads C:\/api\/wrangler\.json/);
});

test("logins are under APPDATA, and a variable's name may have any letter case", async (t) => {
  const login = "C/Users/ann/AppData/Roaming/edgegate/logins/http%3A%2F%2F127.0.0.1%3A1.json";
  const { run } = await windows(t, { [login]: "{" });
  const env = { AppData: "C:\\Users\\ann\\AppData\\Roaming", edgegate_url: "http://127.0.0.1:1" };
  assert.match(run("C:\\", ["whoami"], { code: 1, env }), /C:\/Users\/ann\/.*\.json is damaged/);
});
