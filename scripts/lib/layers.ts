// Keeps src/ readable in one direction: a folder uses only those before it, and no files form a circle.

import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";

const ORDER = "platform http audit state authn authz proxy api gate pipeline warm_up lib".split(" ");
const SOURCE = process.argv[2] ?? path.resolve(import.meta.dirname, "../../src");

/** Each module's source without comments, by a name such as `http::head`. */
const modules = new Map(
  readdirSync(SOURCE, { recursive: true, encoding: "utf8" })
    .filter((file) => file.endsWith(".rs"))
    .map((file) => [
      file
        .replace(/([\\/]mod)?\.rs$/, "")
        .split(path.sep)
        .join("::"),
      readFileSync(path.join(SOURCE, file), "utf8").replace(/^\s*\/\/.*$|^#\[cfg\(.*test[\s\S]*/gm, ""),
    ]),
);

/** `a::{b, c::{d, e}}` as `a::b`, `a::c::d` and `a::c::e`. */
function expand(tree: string): string[] {
  const group = /\{([^{}]*)\}/.exec(tree);
  if (!group) return [tree.replace(/\s+as\s+\w+|\s|::self\b/g, "")];
  const [before, after] = [tree.slice(0, group.index), tree.slice(group.index + group[0].length)];
  const items = (group[1] ?? "").split(",").filter((item) => item.trim());
  return [...new Set(items.flatMap((item) => expand(before + item.trim() + after)))];
}

/** The modules that hold what a module names through `crate::` and `super::`. */
function usedBy(name: string, source: string): string[] {
  const named = source.matchAll(/(?<=\buse )(?:crate|super)::[^;]+|\b(?:crate|super)(?:::\w+)+/g);
  const paths = [...named].flatMap(([tree]) => expand(tree));
  // A folder that is imported whole is named again wherever it is used.
  const below = (full: string) =>
    [...source.matchAll(new RegExp(`\\b${full.split("::").at(-1)}((?:::\\w+)+)`, "g"))].map(
      ([, rest]) => full + rest,
    );
  return [...paths, ...paths.flatMap(below)].flatMap((full) => {
    const parts = name.split("::");
    for (const part of full.split("::")) {
      if (part === "crate") parts.length = 0;
      else if (part === "super") parts.pop();
      else parts.push(part);
    }
    while (parts.length > 0 && !modules.has(parts.join("::"))) parts.pop();
    const owner = parts.join("::") || "lib";
    return owner === name ? [] : [owner];
  });
}

const uses = new Map([...modules].map(([name, source]) => [name, new Set(usedBy(name, source))]));
const layer = (name: string) => ORDER.indexOf(name.split("::")[0] ?? "");
const problems: string[] = [];
const visited = new Set<string>();

function findCircles(name: string, trail: string[]): void {
  if (trail.includes(name))
    problems.push(`a circle: ${[...trail.slice(trail.indexOf(name)), name].join(" > ")}`);
  if (visited.has(name)) return;
  visited.add(name);
  for (const used of uses.get(name) ?? []) findCircles(used, [...trail, name]);
}

for (const [name, used] of uses) {
  if (layer(name) < 0) problems.push(`${name} has no place in the order: ${ORDER.join(", ")}`);
  for (const later of [...used].filter((other) => layer(other) > layer(name))) {
    problems.push(`${name} uses ${later}, which comes after it in the order: ${ORDER.join(", ")}`);
  }
  findCircles(name, []);
}
for (const problem of problems) console.error(`src: ${problem}`);
process.exitCode = problems.length > 0 ? 1 : 0;
