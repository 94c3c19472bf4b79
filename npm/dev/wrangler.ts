// Runs `wrangler dev` for as long as this process lives.

import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { freePort } from "./servers.ts";

const START_TIMEOUT_MS = 120_000;

/** The script of the wrangler that this folder has installed. */
export function findWrangler(): string {
  let manifest: string;
  try {
    manifest = createRequire(path.resolve("package.json")).resolve("wrangler/package.json");
  } catch {
    throw new Error("wrangler is not installed here: run `npm install --save-dev wrangler`");
  }
  const { engines, bin } = JSON.parse(readFileSync(manifest, "utf8"));
  const oldest = /\d+(\.\d+)*/.exec(engines?.node ?? "")?.[0] ?? "0";
  if (process.versions.node.localeCompare(oldest, "en", { numeric: true }) < 0) {
    throw new Error(
      `wrangler needs Node ${oldest} or later, and this is Node ${process.versions.node}.\n` +
        "Install a newer one from https://nodejs.org, or for this folder alone: " +
        `npm install --save-dev node@${Number.parseInt(oldest, 10)}`,
    );
  }
  return path.join(path.dirname(manifest), bin.wrangler);
}

/**
 * Resolves once the gate answers. `variables` reach the Worker on the command line only, so no file that could
 * be deployed names them. When wrangler ends, so does this process, and the other way round.
 */
export async function runGate(
  script: string,
  port: number,
  variables: Record<string, string>,
  flags: string[],
): Promise<void> {
  const wrangler = spawn(
    process.execPath,
    [
      ...[script, "dev", "--local", "--ip=127.0.0.1", `--port=${port}`],
      ...[`--inspector-port=${await freePort(0)}`, "--show-interactive-dev-session=false"],
      // Otherwise the Worker is told that each request was for the first route's host.
      ...["--infer-origin-from-routes=false", ...flags],
      ...Object.entries(variables).flatMap(([name, value]) => ["--var", `${name}:${value}`]),
    ],
    { stdio: ["ignore", "inherit", "inherit"] },
  );
  let stopping = false;
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
    process.on(signal, () => {
      stopping = true;
      wrangler.kill("SIGTERM");
    });
  }
  process.on("exit", () => wrangler.kill("SIGTERM"));
  wrangler.on("exit", (code) => process.exit(stopping ? 0 : (code ?? 1)));

  const signal = AbortSignal.timeout(START_TIMEOUT_MS);
  while (!signal.aborted) {
    const health = `http://127.0.0.1:${port}/.edgegate/health`;
    const answer = await fetch(health, { signal }).catch(() => undefined);
    if (answer?.ok) return;
    if (answer?.status === 503) throw new Error("the gate is closed by a setting, which the log above names");
    await sleep(200);
  }
  throw new Error("the Worker did not start within two minutes");
}
