#!/usr/bin/env node
// The package's `edgegate` command: runs the WebAssembly build, or the binary that EDGEGATE_BIN names.

import { spawn } from "node:child_process";
import { existsSync, realpathSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { runCommand } from "./host/run.ts";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

const binary = chosenBinary();
if (binary) runBinary(binary);
else runCommand();

/** EDGEGATE_BIN, unless that is this launcher, which would start itself for ever. */
function chosenBinary(): string | undefined {
  const chosen = process.env.EDGEGATE_BIN;
  if (!chosen) return undefined;
  if (!existsSync(chosen)) giveUp(`EDGEGATE_BIN is ${chosen}, and there is no such file`);
  const file = realpathSync(chosen);
  return file === realpathSync(fileURLToPath(import.meta.url)) ? undefined : file;
}

function runBinary(file: string): void {
  const child = spawn(file, process.argv.slice(2), { stdio: "inherit" });
  for (const signal of SIGNALS) process.on(signal, () => child.kill(signal));
  child.on("error", (error: NodeJS.ErrnoException) => giveUp(`cannot run ${file} (${error.code})`));
  child.on("exit", (code, signal) => {
    if (!signal) process.exit(code);
    process.exitCode = 1;
    process.removeAllListeners(signal).kill(process.pid, signal);
  });
}

function giveUp(cause: string): never {
  console.error(`error: ${cause}. Unset EDGEGATE_BIN to use the package's own command.`);
  process.exit(1);
}
