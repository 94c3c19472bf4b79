// CPU of the first request in a new isolate, and the size of the upload.

import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { ALLOWED, load, quantile, ratio, rotated } from "./lib/load.ts";
import { policyWith, prepare, start } from "./lib/sides.ts";
import { token } from "./lib/upstream.ts";

const ROUNDS = Number(process.env.ROUNDS ?? 21);

async function measure(label: string, policy?: string): Promise<void> {
  const side = (configuration: string) => ({ configuration, first: [] as number[], whole: [] as number[] });
  const [ours, theirs, bare] = [
    side(prepare("edgegate", { policy })),
    side(prepare("hono", { policy })),
    side(prepare("bare")),
  ];
  for (let round = 0; round < ROUNDS; round++) {
    for (const { configuration, first, whole } of rotated([ours, theirs, bare], round)) {
      const running = await start(configuration);
      const startUp = running.cpuMicroseconds();
      await load(running.port, ALLOWED, [token("RS256")]);
      const total = running.cpuMicroseconds();
      first.push((total - startUp) / 1000);
      whole.push(total / 1000);
      await running.stop();
    }
  }
  const row = (counted: string, a: number[], b: number[]) => {
    const medians = [a, b].map((costs) => quantile(costs, 0.5).toFixed(1)).join(" / ");
    console.log(`| ${label} | ${counted} | ${ratio(a, b)} | ${medians} |`);
  };
  const overBare = (costs: number[]) => costs.map((cost) => cost - quantile(bare.whole, 0.5));
  row("the first request", ours.first, theirs.first);
  row("loading and the first request, minus a bare Worker's", overBare(ours.whole), overBare(theirs.whole));
}

console.log(
  "| Policy | Counted | edgegate / Hono + jose | CPU, ms: edgegate / Hono + jose |\n|---|---|---|---|",
);
await measure("default");
if (!process.argv.includes("default")) await measure("10,000 routes", policyWith(10_000));

const upload = Buffer.concat(["build/index.js", "build/index.wasm"].map((file) => readFileSync(file)));
console.log(
  `\nUpload: ${Math.round(upload.length / 1000)} KB, ${Math.round(gzipSync(upload).length / 1000)} KB gzipped`,
);
