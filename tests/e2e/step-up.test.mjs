// Claims, `acr` and the age of a sign-in as conditions, and one sign-in for several hosts.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { launchBrowser, newTab, signInAs } from "./support/browser.mjs";
import { compile, gateFor } from "./support/gate.mjs";
import { seconds } from "./support/issuer.mjs";
import { CLIENT_ID, signInGateFor } from "./support/provider.mjs";
import { eventually, startOrigin } from "./support/servers.mjs";

const POLICY = `
[conditions]
strong = { acr = ["mfa", "hardware"] }
fresh = { signed_in_within = 300 }
finance = { claim = "/department", values = ["finance"] }
[routes]
"GET /favicon.ico" = "public"
"* /docs" = "authenticated"
"* /vault" = { require = "authenticated", when = ["strong"] }
"* /pay" = { require = "authenticated", when = ["fresh"] }
"* /both" = { require = "authenticated", when = ["strong", "fresh"] }
"* /books" = { require = "authenticated", when = ["finance", "strong"] }
`;

let browser;
before(async () => {
  browser = await launchBrowser();
});
after(() => browser.close());

const shown = async (page) => JSON.parse(await page.locator("pre").innerText());

test("an API client is told what its sign-in lacks, as RFC 9470 says", async (t) => {
  const gate = await gateFor(t, { policy: POLICY });
  const ask = async (path, claims) => gate.send(path, { token: await gate.token(claims) });
  for (const [path, claims, wanted] of [
    ["/vault", { acr: "password" }, 'acr_values="mfa hardware"'],
    ["/pay", {}, 'max_age="300"'],
    ["/pay", { auth_time: seconds() - 301 }, 'max_age="300"'],
    ["/pay", { auth_time: Date.now() }, 'max_age="300"'],
    ["/both", { acr: "mfa" }, 'acr_values="mfa hardware", max_age="300"'],
  ]) {
    const { outcome, headers } = await ask(path, claims);
    assert.equal(outcome, "401 insufficient_user_authentication");
    const challenge = `Bearer realm="edgegate", error="insufficient_user_authentication", ${wanted}`;
    assert.equal(headers["www-authenticate"], challenge);
  }
  assert.equal((await ask("/both", { acr: "hardware", auth_time: seconds() })).outcome, "200");
  assert.equal((await ask("/books", { department: ["sales"] })).outcome, "403 forbidden");
  assert.equal((await ask("/books", { department: ["sales", "finance"], acr: "mfa" })).outcome, "200");
});

test("a claim counts only within limits.claims, and a new policy reads it from a token that is already kept", async (t) => {
  const issuerSettings = { limits: { claims: ["/acr", "/team"] } };
  const gate = await gateFor(t, { policy: POLICY, issuerSettings, vars: { REFRESH_SECONDS: 1 } });
  const token = await gate.token({
    department: "finance",
    team: "finance",
    acr: "mfa",
    auth_time: seconds(),
  });
  const outcomes = await Promise.all(
    ["/vault", "/books", "/pay"].map((path) => gate.outcome(path, { token })),
  );
  assert.deepEqual(outcomes, ["200", "403 forbidden", "401 insufficient_user_authentication"]);
  await gate.put("policy", compile(POLICY.replace("/department", "/team"), 101));
  await eventually(async () => assert.equal(await gate.outcome("/books", { token }), "200"));
});

for (const [kind, settings] of [
  ["an access token", {}],
  ["an ID token", { audience: CLIENT_ID }],
]) {
  test(`a browser whose session is ${kind} steps up at the provider, and stays so after a renewal`, async (t) => {
    const { gate, provider, expireTokens } = await signInGateFor(t, { policy: POLICY, settings });
    const page = await newTab(t, browser);
    provider.signedInAgo = 1_000;
    await page.goto(`${gate.url}/docs`);
    await signInAs(page, "ann");
    provider.signedInAgo = 0;
    for (const path of ["/pay?to=bo", "/vault"]) {
      await page.goto(gate.url + path);
      await signInAs(page, "ann");
      assert.equal((await shown(page)).url, path);
    }
    assert.equal(provider.prompts, 3);
    await expireTokens();
    const status = (path) => page.evaluate(async (path) => (await fetch(path)).status, path);
    assert.deepEqual([await status("/vault"), await status("/pay")], [200, 401]);
  });
}

test("a provider that ignores the request to step up gives a page, not a loop", async (t) => {
  const { gate, provider } = await signInGateFor(t, { policy: POLICY });
  const page = await newTab(t, browser);
  await page.goto(`${gate.url}/docs`);
  await signInAs(page, "ann");
  provider.stepsUp = false;
  await page.goto(`${gate.url}/vault`);
  await signInAs(page, "ann");
  assert.match(await page.locator("main").innerText(), /stronger.*401 insufficient_user_authentication/s);

  // A provider that drops `max_age` answers at once, with no form at which a loop would stop.
  const context = page.context();
  await gate.faults({ advanceSeconds: 400 });
  provider.onRequest = (request) => {
    request.url = request.url.replace(/&max_age=\d+/, "");
  };
  const before = provider.grants.length;
  assert.equal((await (await context.newPage()).goto(`${gate.url}/pay`)).status(), 401);
  assert.deepEqual(provider.grants.slice(before), ["authorization_code"]);

  provider.stepsUp = true;
  await page.getByRole("link", { name: "Try again" }).click();
  await signInAs(page, "ann");
  assert.equal((await shown(page)).url, "/vault");
});

test("one password opens every host, and no app is given the session", async (t) => {
  const origin = await startOrigin();
  const names = ["wiki", "dash"];
  const APPS = names.map((name) => ({ name, host: `${name}.localhost`, origin: `${origin.url}/${name}` }));
  const policy = names.map((name) => `[apps.${name}.routes]\n"* /**" = "authenticated"`).join("\n");
  const at = (name, gateUrl) => gateUrl.replace("127.0.0.1", `${name}.localhost`);
  const configure = ({ clients }, gateUrl) =>
    clients[0].redirect_uris.push(...names.map((name) => `${at(name, gateUrl)}/.edgegate/callback`));
  const { gate, provider, expireTokens } = await signInGateFor(t, {
    policy,
    origin,
    vars: { APPS },
    configure,
  });
  const page = await newTab(t, browser);
  await page.goto(`${at("wiki", gate.url)}/home`);
  await page.locator("input[name=user]").fill("ann");
  await page.getByRole("button", { name: "Sign in" }).click();
  await page.waitForURL(/wiki\.localhost.*home$/);
  for (let round = 0; round < 2; round++) {
    for (const name of names) {
      await page.goto(`${at(name, gate.url)}/home`);
      const { url, headers } = await shown(page);
      assert.deepEqual(
        [url, headers["x-edgegate-subject"], headers.cookie],
        [`/${name}/home`, "ann", undefined],
      );
    }
    await expireTokens();
  }
  assert.equal(provider.prompts, 1);
});
