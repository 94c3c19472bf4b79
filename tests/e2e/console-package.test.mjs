// The console from the installed package, bundled by wrangler.

import assert from "node:assert/strict";
import { test } from "node:test";
import { see, watchedTab } from "./support/console.mjs";
import { POLICY } from "./support/control.mjs";
import { edit, init, install, startDev, write } from "./support/package.mjs";

const FIRST_ENTRY = `import { createGate } from "edgegate";
import table from "./policy.compiled.txt";

export { Control } from "edgegate";
export default createGate(table);
`;

await install();

test("init recommends ADMIN_HOST to a gate that signs browsers in", async () => {
  assert.match((await init("signing", "--sign-in")).said, /Set ADMIN_HOST in wrangler\.toml/);
});

test("a folder with the first release's entry and bindings serves it, in development despite ADMIN_HOST", async (t) => {
  const { folder } = await init("first");
  write(folder, { "gate.mjs": FIRST_ENTRY, "policy.toml": `revision = 1\n${POLICY}` });
  edit(folder, "wrangler.toml", (text) => {
    const tables = text.split("\n\n").filter((table) => !table.includes("Limiter"));
    assert.match(text, /^# ADMIN_HOST = /m);
    return tables.join("\n\n").replace("# ADMIN_HOST = ", "ADMIN_HOST = ");
  });
  const dev = await startDev(t, folder);
  const page = await watchedTab(t);
  await page.goto(`${dev.issuer}/sign-in?role=root`);
  await page.goto(`${dev.url}/.edgegate/console/access`);
  await see(page, "under revision 1");
  await page.getByRole("button", { name: "Allowed: reader, GET /docs", exact: true }).waitFor();
});
