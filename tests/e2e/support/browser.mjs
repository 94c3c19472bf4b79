// Chromium, which can reach nothing but loopback.

import { chromium } from "playwright-core";

export function launchBrowser() {
  return chromium.launch({
    executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium",
    args: [
      "--no-proxy-server",
      "--host-resolver-rules=MAP localhost 127.0.0.1, MAP *.localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ],
  });
}

/** A tab in a fresh profile, which is closed when the test ends. */
export async function newTab(test, browser, options) {
  const context = await browser.newContext(options);
  test.after(() => context.close());
  return context.newPage();
}

/** Fills in the provider's form, and waits to be back at the gate. */
export async function signInAs(page, user, button = "Sign in") {
  await page.locator("input[name=user]").fill(user);
  await page.getByRole("button", { name: button }).click();
  await page.waitForURL((url) => url.hostname !== "localhost");
}
