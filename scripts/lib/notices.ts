// The licence texts of the crates and npm packages that are built into the Worker and the command.

import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import path from "node:path";

const BUNDLED_PACKAGES = ["cross-spawn", "jose", "preact"];
const RULE = `\n${"=".repeat(79)}\n\n`;

interface Crate {
  id: string;
  name: string;
  version: string;
  license: string | null;
  /** `null` for a crate of this workspace. */
  source: string | null;
  manifest_path: string;
}

interface Metadata {
  packages: Crate[];
  workspace_members: string[];
  resolve: { nodes: { id: string; deps: { pkg: string; dep_kinds: { kind: string | null }[] }[] }[] };
}

/** Each text stands once, under the crates that come with it. */
export function notices(root: string): string {
  const namesByText = new Map<string, string[]>();
  for (const crate of shippedCrates(root)) {
    const name = `${crate.name} ${crate.version} (${crate.license ?? "see its text"})`;
    for (const text of licenceTexts(path.dirname(crate.manifest_path)))
      namesByText.set(text, [...(namesByText.get(text) ?? []), name]);
  }
  return [...namesByText].map(([text, names]) => `${names.join("\n")}\n\n${text}\n`).join(RULE);
}

export function packageNotices(root: string): string {
  const names = new Set(BUNDLED_PACKAGES);
  const sections: string[] = [];
  for (const name of names) {
    const folder = path.join(root, "node_modules", name);
    const { version, dependencies = {} } = JSON.parse(
      fs.readFileSync(path.join(folder, "package.json"), "utf8"),
    );
    for (const dependency of Object.keys(dependencies)) names.add(dependency);
    sections.push(`${name} ${version}\n\n${[...licenceTexts(folder)].join("\n\n")}\n`);
  }
  return sections.join(RULE);
}

function shippedCrates(root: string): Crate[] {
  const run = (command: string, ...options: string[]) =>
    execFileSync(command, options, { cwd: root, encoding: "utf8", maxBuffer: 1 << 26 });
  const metadata: Metadata = JSON.parse(
    run(
      "cargo",
      "metadata",
      "--quiet",
      "--locked",
      "--format-version=1",
      "--filter-platform=wasm32-unknown-unknown",
    ),
  );
  const shipped = new Set(metadata.workspace_members);
  for (const id of shipped) {
    for (const { pkg, dep_kinds } of metadata.resolve.nodes.find((node) => node.id === id)?.deps ?? []) {
      // The other kinds serve tests and build scripts.
      if (dep_kinds.some(({ kind }) => kind === null)) shipped.add(pkg);
    }
  }
  return metadata.packages.filter((crate) => crate.source && shipped.has(crate.id));
}

function licenceTexts(folder: string): Set<string> {
  const texts = fs
    .readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isFile() && /^(licen[cs]e|copying|copyright|notice)/i.test(entry.name))
    .map((entry) => fs.readFileSync(path.join(folder, entry.name), "utf8").trim());
  return new Set(texts.length > 0 ? texts : ["No licence text comes with it."]);
}
