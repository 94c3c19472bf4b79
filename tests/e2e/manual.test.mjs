// The manual's examples and links.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, globSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { test } from "node:test";
import { CLI, ROOT } from "./support/gate.mjs";

const DOCS = globSync("**/*.md", { cwd: path.join(ROOT, "docs") });
const PAGES = ["README.md", "CONTRIBUTING.md", ...DOCS.map((name) => `docs/${name}`)];
const FENCED = /^```(\w*)\n([\s\S]*?)^```/gm;
const read = (page) => readFileSync(path.resolve(ROOT, page), "utf8");
const prose = (page) => read(page).replace(FENCED, "");

test("every policy in the manual compiles", () => {
  const looksLikePolicy = /^(revision =|\[(permissions|roles|routes|guards|tools|admin)\b)/m;
  const examples = PAGES.flatMap((page) =>
    [...read(page).matchAll(FENCED)].map(([, kind, text]) => ({ page, kind, text })),
  );
  const policies = examples.filter(({ kind, text }) => kind === "toml" && looksLikePolicy.test(text));
  assert.ok(policies.length >= 4, `only ${policies.length} policies were found`);
  for (const { page, text } of policies) {
    const { status, stderr } = spawnSync(CLI, ["compile", "-"], { input: text, encoding: "utf8" });
    assert.equal(status, 0, `${page}:\n${stderr}`);
  }
});

test("the cases that a guide shows pass under its policy", (t) => {
  const folder = mkdtempSync(path.join(tmpdir(), "edgegate-manual-"));
  t.after(() => rmSync(folder, { recursive: true }));
  const guides = PAGES.filter((page) => page.includes("guides") && read(page).includes("[[case]]"));
  assert.ok(guides.length >= 3, `only ${guides.length} guides have cases`);
  for (const page of guides) {
    const block = (start) => [...read(page).matchAll(FENCED)].find(([, , text]) => text.startsWith(start))[2];
    writeFileSync(path.join(folder, "policy.toml"), block("revision ="));
    writeFileSync(path.join(folder, "policy.test.toml"), block("[[case]]"));
    const ran = spawnSync(CLI, ["test", path.join(folder, "policy.toml")], { encoding: "utf8" });
    assert.equal(ran.status, 0, `${page}:\n${ran.stdout}${ran.stderr}`);
  }
});

test("every link leads to a file and a heading that exist", () => {
  const anchor = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w\s-]/g, "")
      .trim()
      .replaceAll(" ", "-");
  const anchors = (file) =>
    prose(file)
      .match(/^#+ .*/gm)
      .map(anchor);
  const broken = PAGES.flatMap((page) =>
    [...prose(page).matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)\)/g)]
      .filter(([, target, heading]) => {
        const file = target ? path.join(ROOT, path.dirname(page), target) : page;
        return !existsSync(path.resolve(ROOT, file)) || (heading && !anchors(file).includes(heading));
      })
      .map(([link]) => `${page}: ${link}`),
  );
  assert.deepEqual(broken, []);
});

test("the README lists every page", () => {
  assert.deepEqual(
    DOCS.filter((name) => !read("README.md").includes(`(docs/${name})`)),
    [],
  );
});
