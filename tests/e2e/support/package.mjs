// The tarball, installed in an empty folder as a user would, with no Rust on PATH.

import assert from "node:assert/strict";
import { execFile, execSync, spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { after } from "node:test";
import { promisify } from "node:util";
import { freePort } from "../../../npm/dev/servers.ts";
import { read, write } from "./folders.mjs";
import { ROOT } from "./gate.mjs";
import { eventually, send } from "./servers.mjs";

export const scratch = fs.realpathSync(fs.mkdtempSync(path.join(tmpdir(), "edgegate-")));
export const [project, dist] = ["diner", "dist"].map((name) => path.join(scratch, name));
const tools = path.join(scratch, "tools");
// As in a user's shell: nothing of the npm, edgegate or Cloudflare settings that the tests may run under.
const inherited = Object.entries(process.env).filter(
  ([name]) => !/^(npm_|EDGEGATE_|CLOUDFLARE_|CF_|PORT$)/.test(name),
);
const env = {
  ...Object.fromEntries(inherited),
  PATH: tools,
  npm_config_offline: "true",
  CLOUDFLARE_CF_FETCH_ENABLED: "false",
};

/** Rejects unless the command ends with 0. */
export const run = (command, cwd = project, more = {}) =>
  promisify(execFile)("sh", ["-c", command], { cwd, env: { ...env, ...more } });

/** Gives the exit code and all that was printed. */
export async function attempt(...how) {
  const { code = 0, stdout, stderr } = await run(...how).catch((error) => error);
  return { code, text: stdout + stderr };
}

export { read, write };

export const edit = (folder, file, change) => write(folder, { [file]: change(read(folder, file)) });

/** Runs `edgegate init` for a new folder in the project. Gives the folder, and what was printed. */
export async function init(name, flags = "") {
  const { stdout } = await run(`node_modules/.bin/edgegate init ${name} ${flags}`);
  return { folder: path.join(project, name), said: stdout };
}

/** For the top of a test file. The folder is removed when the file ends. */
export async function install() {
  after(() => fs.rmSync(scratch, { recursive: true, force: true }));
  for (const folder of [project, tools]) fs.mkdirSync(folder);
  for (const tool of ["node", "npm", "npx", "sh"]) {
    fs.symlinkSync(execSync(`command -v ${tool}`, { encoding: "utf8" }).trim(), path.join(tools, tool));
  }
  // What scripts/package runs after its build, which would replace files under the other tests.
  await promisify(execFile)(process.execPath, ["scripts/lib/pack.ts", dist], { cwd: ROOT });
  // npm would fetch wrangler as a peer. The checkout's copy spares the test the network.
  write(project, { "package.json": "{}\n" });
  await run(`npm install --save-dev --legacy-peer-deps "${dist}"/*.tgz`);
  fs.symlinkSync(path.join(ROOT, "node_modules/wrangler"), path.join(project, "node_modules/wrangler"));
  fs.symlinkSync("../wrangler/bin/wrangler.js", path.join(project, "node_modules/.bin/wrangler"));
}

/** Starts a program, and gives it once it has printed `ready`. It is stopped when the test ends. */
export async function startProgram(t, [program, ...words], options, ready) {
  const child = spawn(program, words, { ...options, detached: true });
  const running = { child, output: "" };
  const closed = once(child, "close");
  running.interrupt = (signal = "SIGINT") => process.kill(-child.pid, signal) && closed;
  t.after(() => child.exitCode ?? child.signalCode ?? running.interrupt("SIGTERM"));
  for (const stream of [child.stdout, child.stderr]) {
    stream.on("data", (chunk) => {
      running.output += chunk;
    });
  }
  await eventually(() => child.exitCode !== null || assert.match(running.output, ready), 180_000);
  assert.equal(child.exitCode, null, running.output);
  return running;
}

/** `npm run dev`, once it has said that it is ready. */
export async function startDev(t, cwd, { flags = [], port } = {}) {
  const command = ["npm", "run", "dev", "--", `--port=${port ?? (await freePort(0))}`, ...flags];
  const dev = await startProgram(t, command, { cwd, env }, /Ctrl-C/);
  const found = (pattern) => dev.output.match(pattern)[1];
  return Object.assign(dev, {
    url: found(/running at (\S+)/),
    port: found(/running at \S+:(\d+)/),
    issuer: found(/Any other token: (\S+)\/token/),
    token: (role) => found(new RegExp(`Token for ${role}: (\\S+)`)),
    outcome: async (line, token) =>
      (await send(dev.url, line, { token, signal: AbortSignal.timeout(60_000) })).outcome,
  });
}
