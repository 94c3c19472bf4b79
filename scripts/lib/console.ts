// Usage: node scripts/lib/console.ts GATE.wasm ENGINE.wasm OUT.wasm
// Bundles console/, and adds its files to the gate's module, gzipped, as custom sections.
// A runtime skips those when it loads a module, and any bundler carries them along.

import { readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";

const [, , gate = "", engine = "", out = ""] = process.argv;
const source = path.resolve(import.meta.dirname, "../../console");
const engineBytes = readFileSync(engine);
const { outputFiles } = buildSync({
  absWorkingDir: source,
  entryPoints: { app: "main.tsx", style: "style/index.css", worker: "engine/worker.ts" },
  outdir: "out",
  bundle: true,
  format: "esm",
  target: "es2023",
  minify: true,
  write: false,
});
const files = [
  ...outputFiles.map((file) => [path.basename(file.path), file.contents] as const),
  ["icon.svg", readFileSync(path.join(source, "icon.svg"))] as const,
  ["engine.wasm", engineBytes] as const,
];
const level = process.env.EDGEGATE_QUICK ? 1 : 9;
const sections = files.map(([name, content]) =>
  customSection(`console/${name}`, gzipSync(content, { level })),
);
writeFileSync(out, Buffer.concat([readFileSync(gate), ...sections]));

function customSection(name: string, content: Uint8Array): Buffer {
  return Buffer.concat([Buffer.of(0), sized(Buffer.concat([sized(Buffer.from(name)), content]))]);
}

/** After its length in LEB128. */
function sized(bytes: Uint8Array): Buffer {
  const length: number[] = [];
  let rest = bytes.length;
  for (; rest >= 0x80; rest >>>= 7) length.push((rest & 0x7f) | 0x80);
  return Buffer.concat([Buffer.of(...length, rest), bytes]);
}
