// Usage: node scripts/lib/pack.ts FOLDER | --prepare
// Packs what scripts/build has left into a tarball in FOLDER, or with --prepare into lib/. It builds no Rust.

import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { homedir, tmpdir } from "node:os";
import path from "node:path";
import { type BuildOptions, buildSync } from "esbuild";
import { notices, packageNotices } from "./notices.ts";

const ROOT = path.resolve(import.meta.dirname, "../..");
const QUICK = Boolean(process.env.EDGEGATE_QUICK);
const COMMAND = path.join(ROOT, "build/command");
const WASM = path.join(ROOT, "build/index.wasm");

const [, , destination = "dist"] = process.argv;
if (destination === "--prepare") {
  writeLib(path.join(ROOT, "lib"));
} else {
  if (QUICK)
    console.error("edgegate: a quick build is slow and holds this machine's paths; do not hand it out");
  else [path.join(COMMAND, "command.wasm"), WASM].forEach(refuseMachinePaths);
  writeTarball(path.resolve(destination));
}

function writeTarball(folder: string): void {
  const stage = fs.mkdtempSync(path.join(tmpdir(), "edgegate-package-"));
  try {
    // An installed package has nothing to build, so it has no scripts.
    const {
      scripts: _scripts,
      devDependencies: _tools,
      ...manifest
    } = readJson(path.join(ROOT, "package.json"));
    fs.writeFileSync(path.join(stage, "package.json"), `${JSON.stringify(manifest, null, 2)}\n`);
    for (const name of ["README.md", ...manifest.files].filter((name) => name !== "lib")) {
      const source = path.join(ROOT, name);
      if (fs.existsSync(source)) fs.cpSync(source, path.join(stage, name), { recursive: true });
    }
    writeLib(path.join(stage, "lib"));
    fs.mkdirSync(folder, { recursive: true });
    for (const old of fs.globSync("edgegate-*.tgz", { cwd: folder })) fs.rmSync(path.join(folder, old));
    const pack = ["pack", "--loglevel=error", `--pack-destination=${folder}`];
    const name = execFileSync("npm", pack, { cwd: stage, encoding: "utf8" }).trim();
    console.error(`edgegate: packed ${path.relative(".", path.join(folder, name))}`);
  } finally {
    fs.rmSync(stage, { recursive: true, force: true });
  }
}

function writeLib(lib: string): void {
  fs.rmSync(lib, { recursive: true, force: true });
  const bundle = (entry: string, file: string, options: BuildOptions) =>
    buildSync({
      absWorkingDir: ROOT,
      entryPoints: [entry],
      outfile: path.join(lib, file),
      bundle: true,
      format: "esm",
      ...options,
    });
  fs.cpSync(COMMAND, lib, { recursive: true });
  bundle("npm/dev/main.ts", "dev.js", { platform: "node", target: "node18" });
  bundle("npm/dev/entry.ts", "dev-entry.js", { target: "es2024" });
  bundle("src/glue/package.ts", "worker.js", {
    target: "es2024",
    external: ["./index.wasm", "cloudflare:*"],
    alias: { "edgegate:bindings": `./target/wasm/${QUICK ? "worker-quick" : "worker"}-stage/edgegate.js` },
  });
  fs.cpSync(WASM, path.join(lib, "index.wasm"));
  fs.cpSync(path.join(ROOT, "npm/worker.d.ts"), path.join(lib, "worker.d.ts"));
  fs.writeFileSync(path.join(lib, "LICENSE-packages.txt"), packageNotices(ROOT));
  fs.writeFileSync(path.join(lib, "LICENSE-crates.txt"), notices(ROOT));
}

function refuseMachinePaths(file: string): void {
  const { CARGO_HOME = path.join(homedir(), ".cargo"), RUSTUP_HOME = path.join(homedir(), ".rustup") } =
    process.env;
  const inCheckout = ["crates", "src", "target"].map((name) => path.join(ROOT, name));
  const content = fs.readFileSync(file);
  const found = [CARGO_HOME, RUSTUP_HOME, ...inCheckout].find((folder) => content.includes(`${folder}/`));
  if (found) {
    console.error(`edgegate: ${file} holds the path ${found}. If RUSTFLAGS is set, unset it and try again.`);
    process.exit(1);
  }
}

function readJson(file: string) {
  return JSON.parse(fs.readFileSync(file, "utf8"));
}
