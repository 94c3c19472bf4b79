// docs/tutorial.md, followed with the installed package, a real provider, Datasette and Chromium.
// Its installs are done by the test's own set-up, and what needs a Cloudflare account ends at the dry run.

import assert from "node:assert/strict";
import { test } from "node:test";
import { accountWithDraft } from "./support/account.mjs";
import { follow, snippet, startFromScript } from "./support/applications.mjs";
import { launchBrowser, newTab, signInAs } from "./support/browser.mjs";
import { attempt, edit, install, read, run } from "./support/package.mjs";
import { eventually } from "./support/servers.mjs";

const PAGE = "../tutorial.md";
const shown = (words) => snippet(PAGE, words);

await install();

test("the tutorial works as written", async (t) => {
  const [gate, datasette, browser] = await Promise.all([
    follow(t, PAGE),
    startFromScript(t, shown("datasette shop.db"), "8001"),
    launchBrowser(),
  ]);
  const dev = await gate.start(t, datasette);
  const [ann, bo] = [await newTab(t, browser), await newTab(t, browser)];
  t.after(() => browser.close());
  for (const page of [ann, bo]) page.setDefaultTimeout(120_000);
  async function open(page, path) {
    const answer = await page.goto(dev.url + path);
    return `${answer.status()} ${await page.locator("body").innerText()}`;
  }

  await t.test("Ann signs in at the provider, and lands in Datasette", async () => {
    await ann.goto(dev.url);
    await signInAs(ann, "ann");
    await ann.getByRole("link", { name: "products" }).waitFor();
    assert.match(await open(ann, "/.edgegate/me"), /^200 .*"app:manage"/s);
  });

  await t.test("Bo reads the payroll until the guard is saved, and Ann still does", async () => {
    await bo.goto(`${dev.issuer}/sign-in?email=bo@example.com`);
    assert.match(await open(bo, "/payroll/salaries"), /^200 .*98765/s);
    gate.addUnder("policy.toml", "[guards]", shown('"/payroll/**" ='));
    edit(gate.folder, "policy.toml", (text) => text.replace("revision = 1", "revision = 2"));
    await eventually(async () => assert.match(await open(bo, "/payroll"), /^403 /), 180_000);
    assert.match(await open(bo, "/payroll/salaries.csv"), /^403 /);
    assert.match(await open(bo, "/shop/products"), /^200 .*4711/s);
    assert.match(await open(ann, "/payroll/salaries"), /^200 .*98765/s);
  });

  await t.test("`explain` prints what the page shows, and the new case passes", async () => {
    const [, command, output] = shown("edgegate explain").match(/^\$ (.*)\n([\s\S]*)/);
    assert.equal((await run(command, gate.folder)).stdout, output);
    edit(gate.folder, "policy.test.toml", (text) => `${text}\n${shown("[[case]]")}`);
    assert.match((await run(shown("npm test"), gate.folder)).stdout, /0 failed; 2 of 2 rules covered/);
  });

  await t.test("the console opens for Ann alone", async () => {
    await ann.goto(`${dev.url}/.edgegate/console`);
    await ann.getByRole("link", { name: "Maintenance" }).first().waitFor();
    assert.match(await open(bo, "/.edgegate/console"), /^403 /);
  });

  await t.test("`doctor` finds nothing wrong with the local gate", async () => {
    const [command] = shown("edgegate doctor").match(/^npx edgegate doctor .*/m);
    const { code, text } = await attempt(command.replace("https://data.example.com", dev.url), gate.folder);
    assert.equal(code, 0, text);
  });

  await t.test("with the secrets that the page sets, the dry run builds the gate", async (t) => {
    await dev.interrupt();
    const { env } = await accountWithDraft(t, shown("secret put").match(/(?<=secret put )\w+/g));
    const command = `${shown("--dry-run").trim()} --outdir upload`;
    const { code, text } = await attempt(command, gate.folder, env);
    assert.equal(code, 0, text);
    assert.match(read(gate.folder, "upload/gate.js"), /createGate/);
  });
});
