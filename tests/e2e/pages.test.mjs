// The gate's own pages, in Chromium.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { launchBrowser, newTab } from "./support/browser.mjs";
import { gateFor } from "./support/gate.mjs";
import { DOCS_POLICY } from "./support/policies.mjs";
import { startOrigin } from "./support/servers.mjs";

const browser = await launchBrowser();
after(() => browser.close());

const LOGO =
  '<svg xmlns="http://www.w3.org/2000/svg" width="36" height="36"><circle cx="18" cy="18" r="18" fill="teal"/></svg>';
const SITE_NAME = 'Acme <b>"Docs"</b>';
const SUPPORT_URL = "mailto:help@acme.example";
const state = { format: 1, maintenance: [{ id: "w", paths: ["/docs"] }] };

async function brandedGate(t, logoAt, more = {}) {
  const origin = await startOrigin({
    "/open/logo.svg": (_, response) => response.writeHead(200, { "content-type": "image/svg+xml" }).end(LOGO),
  });
  const vars = { SITE_NAME, SUPPORT_URL, LOGO_URL: logoAt(origin), ...more.vars };
  return gateFor(t, {
    policy: DOCS_POLICY,
    origin,
    kv: { state },
    issuerSettings: { cookie: "session" },
    ...more,
    vars,
  });
}

const waysOn = (page) => page.locator("nav").locator("a, button").allTextContents();

for (const [where, logoAt] of [
  ["on the site", () => "/open/logo.svg"],
  ["on another site", (origin) => `${origin.url}/open/logo.svg`],
  ["in the setting", () => `data:image/svg+xml;base64,${btoa(LOGO)}`],
]) {
  test(`a page has the site's name, its support link, and a logo that is ${where}`, async (t) => {
    const gate = await brandedGate(t, logoAt);
    const page = await newTab(t, browser);
    await page.goto(`${gate.url}/docs`);
    assert.equal(await page.title(), `Under maintenance – ${SITE_NAME}`);
    assert.equal(await page.locator("header").textContent(), SITE_NAME);
    assert.equal(await page.locator("img").evaluate((image) => image.naturalWidth), 36);
    assert.equal(await page.getByRole("link", { name: "Get help" }).getAttribute("href"), SUPPORT_URL);
  });
}

test("every page offers a way on, and follows dark mode", async (t) => {
  const gate = await brandedGate(t, () => "/open/logo.svg");
  const page = await newTab(t, browser, { colorScheme: "dark" });
  await page.context().addCookies([{ name: "session", value: await gate.token(), url: gate.url }]);
  for (const [path, expected] of [
    ["/docs?a=b", ["Try again"]],
    ["/a%2Fb", ["Go to the start page"]],
    ["/console", ["Sign in as someone else", "Go to the start page"]],
    ["/admin", ["Go to the start page"]],
  ]) {
    await page.goto(gate.url + path);
    assert.deepEqual(await waysOn(page), expected, path);
  }
  assert.equal(
    await page.locator("h1").evaluate((title) => getComputedStyle(title).color),
    "rgb(255, 255, 255)",
  );
  await page.getByRole("button", { name: "Go to the start page" }).click();
  await page.waitForURL((url) => url.pathname === "/");
});

test("where the gate signs browsers in, a 403 offers to sign out or to switch account", async (t) => {
  const gate = await brandedGate(t, () => "/open/logo.svg", {
    vars: { SESSION_KEY: "k".repeat(32), CLIENT_SECRET: "secret" },
    issuerSettings: { cookie: "session", sign_in: { client_id: "app", client_secret: "CLIENT_SECRET" } },
  });
  const page = await newTab(t, browser);
  await page.context().addCookies([{ name: "session", value: await gate.token(), url: gate.url }]);
  await page.goto(`${gate.url}/admin?a=b`);
  assert.deepEqual(await waysOn(page), ["Sign in as someone else", "Sign out", "Go to the start page"]);
  const link = new URL(await page.getByRole("link", { name: "someone else" }).getAttribute("href"), gate.url);
  assert.deepEqual(
    [link.pathname, ...link.searchParams.values()],
    ["/.edgegate/login", "/admin?a=b", "login"],
  );
  await page.getByRole("button", { name: "Sign out" }).click();
  await page.getByRole("heading", { name: "You are signed out" }).waitFor();
  assert.deepEqual(await page.context().cookies(), []);
});
