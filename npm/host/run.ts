// Runs the command's WebAssembly build. It has a thread of its own, since it blocks on every operation that it
// asks for, while this one does the work. crates/cli/src/host/node is the other side.

import { realpathSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath, pathToFileURL } from "node:url";
import { MessageChannel, Worker } from "node:worker_threads";
import * as files from "./files.ts";
import { send } from "./http.ts";
import * as loopback from "./loopback.ts";
import { withSlashes } from "./paths.ts";
import { output, startProgram } from "./programs.ts";
import { type Channel, replyTo } from "./reply.ts";
import * as terminal from "./terminal.ts";

/** As Rust's `std::env::consts::OS` names them. */
const SYSTEMS: Record<string, string> = { win32: "windows", darwin: "macos" };
/** A native program that panics ends with this. */
const PANICKED = 101;

export function runCommand(): void {
  const { port1: port, port2 } = new MessageChannel();
  const channel: Channel = { port: port2, replied: new Int32Array(new SharedArrayBuffer(4)) };
  const thread = new Worker(new URL("command.js", import.meta.url), {
    workerData: channel,
    transferList: [port2],
    resourceLimits: { stackSizeMb: 32 },
  });
  thread.on("error", (error) => {
    console.error(`error: the command stopped: ${error}`);
    process.exit(PANICKED);
  });

  /** The script runs in this process, so signals reach it on every system. No reply follows. */
  async function handOver(script: string, argument: string, folder: string): Promise<never> {
    process.chdir(folder);
    process.argv = [process.execPath, script, argument];
    await import(pathToFileURL(script).href);
    port.close();
    await thread.terminate();
    return new Promise(() => {});
  }

  const operations: Record<string, (...values: never[]) => unknown> = {
    ...files,
    ...terminal,
    ...loopback,
    send,
    output,
    startProgram,
    handOver,
    start,
    now: Date.now,
    sleep,
    exit: process.exit,
  };
  port.on("message", async ([name, values]: [string, string]) => {
    port.postMessage(await replyTo(() => operations[name]?.(...(JSON.parse(values) as never[]))));
    Atomics.store(channel.replied, 0, 1);
    Atomics.notify(channel.replied, 0);
  });
}

function start() {
  const spelled = (name: string) => (process.platform === "win32" ? name.toUpperCase() : name);
  return {
    system: SYSTEMS[process.platform] ?? process.platform,
    own_path: withSlashes(realpathSync(fileURLToPath(import.meta.url))),
    arguments: ["edgegate", ...process.argv.slice(2)],
    variables: Object.fromEntries(Object.entries(process.env).map(([name, value]) => [spelled(name), value])),
  };
}
