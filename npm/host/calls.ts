// What the WebAssembly module imports as "edgegate:host". It runs in the command's thread.

import { receiveMessageOnPort, workerData } from "node:worker_threads";
import type { Channel, Reply } from "./reply.ts";

const { port, replied }: Channel = workerData;
let last: Reply | undefined;

export function ask(operation: string, values: string): string {
  Atomics.store(replied, 0, 0);
  port.postMessage([operation, values]);
  // The notice of the previous reply can come late, and wake this thread early.
  while (Atomics.load(replied, 0) === 0) Atomics.wait(replied, 0, 0);
  last = receiveMessageOnPort(port)?.message as Reply;
  return last.json;
}

export const lastBytes = (): Uint8Array => last?.bytes ?? new Uint8Array();
