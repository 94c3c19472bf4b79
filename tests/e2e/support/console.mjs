// The console in Chromium, in front of the built Worker and its Durable Object.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { after } from "node:test";
import { launchBrowser } from "./browser.mjs";
import { controlFor, POLICY as PARTS } from "./control.mjs";

const AXE = readFileSync(createRequire(import.meta.url).resolve("axe-core/axe.min.js"), "utf8");

export const POLICY = `${PARTS.replace("[admin]", '[admin]\nkeys = "ops:keys"').replace(
  "[permissions]",
  '[permissions]\n"ops:keys" = "Manage keys"',
)}
"GET /beta" = { require = "doc:read", flags = ["beta"] }
"GET /counted" = { require = "doc:read", rate_limit = "api" }
[rate_limits]
api = { requests = 1000, seconds = 3600, per = "tenant" }
[roles.keeper]
grants = ["ops:keys", "doc:read"]
[members]
"ann@corp.example" = "reader"
`;

export const OBJECTS = {
  CONTROL: { className: "Control", useSQLite: true },
  LIMITER: { className: "Limiter", useSQLite: true },
};

let browser;
after(async () => (await browser)?.close());

/** Takes the options of `controlFor`. A browser's token is in the cookie `session`. */
export function consoleGate(test, options) {
  const issuerSettings = { cookie: "session" };
  return controlFor(test, {
    policy: POLICY,
    issuerSettings,
    worker: { durableObjects: OBJECTS },
    ...options,
  });
}

/** A tab that fails the test on an exception, a breach of the security policy, or a request to anywhere else. */
export async function watchedTab(test, options) {
  browser ??= launchBrowser();
  const context = await (await browser).newContext({ locale: "en-US", ...options });
  context.setDefaultTimeout(60_000);
  const page = await context.newPage();
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (line) => /Content Security|Trusted/.test(line.text()) && faults.push(line.text()));
  page.on("request", (request) => {
    const isOwn = /^\/\.edgegate\/(admin|console)\b/.test(new URL(request.url()).pathname);
    if (!isOwn && !request.isNavigationRequest() && page.url().includes("/console"))
      faults.push(request.url());
  });
  test.after(async () => {
    await context.close();
    assert.deepEqual(faults, []);
  });
  return page;
}

export async function signIn(page, gate, claims) {
  const value = await gate.token({ sub: "olga", email: "olga@ops.example", roles: ["root"], ...claims });
  await page.context().addCookies([{ name: "session", value, url: gate.url, httpOnly: true }]);
}

/** `claims` are the viewer's, who by default may do everything. Other options go to the browser. */
export async function openConsole(test, gate, view, { claims, ...options } = {}) {
  const page = await watchedTab(test, options);
  await signIn(page, gate, claims);
  await page.goto(`${gate.url}/.edgegate/console/${view}`);
  return page;
}

export const press = (scope, name) => scope.getByRole("button", { name, exact: true }).click();
export const follow = (scope, name) => scope.getByRole("link", { name, exact: true }).click();
export const field = (scope, label) => scope.getByLabel(label, { exact: true });
export const see = (scope, text) => scope.getByText(text).first().waitFor();
export const dialog = (page) => page.getByRole("dialog");

/** Confirms the open dialog, and waits until the change is reported as written. */
export async function confirm(page, deed, done) {
  await press(dialog(page), deed);
  await written(page, done);
}

export function written(page, done) {
  return page.locator(".receipts .notice", { hasText: done }).filter({ hasText: "Written to KV" }).waitFor();
}

/** What axe-core finds wrong with the page as it stands. */
export async function violations(page) {
  await page.evaluate(AXE);
  const result = await page.evaluate(() => axe.run({ iframes: false }));
  return result.violations.flatMap(({ id, nodes }) =>
    nodes.map((node) => `${id}: ${node.html.slice(0, 120)}`),
  );
}
