// Memory over many distinct tokens, tenants and API keys, and while a large body streams through.

import { once } from "node:events";
import { readFileSync } from "node:fs";
import { request } from "node:http";
import { apiKey } from "./lib/api-keys.ts";
import { ALLOWED, load } from "./lib/load.ts";
import { prepare, type Running, start } from "./lib/sides.ts";
import { token, zeros } from "./lib/upstream.ts";

const TOKENS = 200_000;
const TENANTS = 20_000;
const KEYS = 100_000;
const BATCH = 1000;

const ENTRY = readFileSync("tests/e2e/support/memory-entry.js", "utf8");

const megabytes = (bytes: number) => (bytes / 1e6).toFixed(1);

async function javaScriptHeap(gate: Running): Promise<number> {
  const socket = new WebSocket(`ws://127.0.0.1:${gate.inspectorPort}/main`);
  await once(socket, "open");
  socket.send(JSON.stringify({ id: 1, method: "Runtime.getHeapUsage" }));
  for (;;) {
    const { id, result } = JSON.parse((await once(socket, "message"))[0].data);
    if (id !== 1) continue;
    socket.close();
    return result.usedSize;
  }
}

function resident(gate: Running): number {
  return 1024 * Number(readFileSync(`/proc/${gate.pid}/status`, "utf8").match(/RssAnon:\s+(\d+)/)?.[1]);
}

async function manyCallers(): Promise<void> {
  const gate = await start(prepare("edgegate", { entry: ENTRY }), true);
  console.log(
    "| Distinct tokens, and half as many keys | WASM memory, MB | JavaScript heap, MB |\n|---|---|---|",
  );
  for (let sent = BATCH; sent <= TOKENS; sent += BATCH) {
    const tokens = Array.from({ length: BATCH }, (_, index) =>
      token("ES256", `tenant-${(sent + index) % TENANTS}`),
    );
    const keys = Array.from({ length: (BATCH * KEYS) / TOKENS }, (_, index) => apiKey(sent + index));
    await load(gate.port, ALLOWED, [...tokens, ...keys]);
    if (sent % (TOKENS / 5) !== 0) continue;
    const wasm = Number(await (await fetch(`http://127.0.0.1:${gate.port}/memory`)).text());
    console.log(`| ${sent} | ${megabytes(wasm)} | ${megabytes(await javaScriptHeap(gate))} |`);
  }
  await gate.stop();
}

async function largeBody(size: number): Promise<void> {
  const gate = await start(prepare("edgegate"));
  await load(gate.port, ALLOWED, [token("ES256")]);
  const before = resident(gate);
  let peak = before;
  const watch = setInterval(() => {
    peak = Math.max(peak, resident(gate));
  }, 5);
  const headers = {
    authorization: `Bearer ${token("ES256")}`,
    "x-megabytes": size,
    "content-length": size * 1e6,
  };
  const upload = request(`http://127.0.0.1:${gate.port}/api/v2/conversations`, { method: "POST", headers });
  const [response] = await once(zeros(size).pipe(upload), "response");
  let received = 0;
  for await (const chunk of response) received += chunk.length;
  clearInterval(watch);
  console.log(
    `| ${megabytes(Number(response.headers["x-received"]))} | ${megabytes(received)} | ${megabytes(peak - before)} |`,
  );
  await gate.stop();
}

console.log("| Sent, MB | Returned, MB | Growth of the process at its peak, MB |\n|---|---|---|");
for (const size of [50, 500]) await largeBody(size);
console.log();
await manyCallers();
