// Each job that the console is for, done in Chromium, and its effect on a proxied request.

import assert from "node:assert/strict";
import { test } from "node:test";
import {
  confirm,
  consoleGate,
  dialog,
  field,
  follow,
  openConsole,
  POLICY,
  press,
  see,
  written,
} from "./support/console.mjs";
import { compile } from "./support/gate.mjs";

const STRICTER = POLICY.replace('"GET /docs" = "doc:read"', '"GET /docs" = "doc:write"');
const PHONE = { viewport: { width: 375, height: 700 }, hasTouch: true, isMobile: true };

test("on a phone, maintenance is previewed as users then see it, started and ended", async (t) => {
  const gate = await consoleGate(t, { vars: { SITE_NAME: "Acme Docs" } });
  const token = await gate.token({ roles: ["reader"] });
  const page = await openConsole(t, gate, "", PHONE);
  await press(page, "Start maintenance");
  await field(page, "Message").fill("Back <b>soon</b> & better");
  await field(page, "Ends").selectOption("After 4 hours");
  const preview = page.frameLocator("iframe");
  await see(preview, "about 4 hours");
  await see(preview, "Back <b>soon</b> & better");
  const previewed = await preview.locator("main").innerText();
  assert.equal(await gate.outcome("/docs", { token }), "200");

  await confirm(page, "Start now", "Maintenance has started");
  await gate.comesTo("503 maintenance", "/docs", { token });
  const user = await page.context().newPage();
  await user.goto(`${gate.url}/docs`);
  const withoutId = (text) => text.replace(/Request \S+/, "");
  assert.equal(withoutId(await user.locator("main").innerText()), withoutId(previewed));
  await user.close();

  await press(page, "Menu");
  await follow(page, "Maintenance");
  await press(page, "End now");
  assert.equal(await gate.outcome("/docs", { token }), "503 maintenance");
  await confirm(page, "End the window", "The window has ended");
  await gate.comesTo("200", "/docs", { token });
  await see(page, "No window is open or planned");
});

test("a window is scheduled and shown in the viewer's time zone", async (t) => {
  const gate = await consoleGate(t);
  const page = await openConsole(t, gate, "maintenance", { timezoneId: "Asia/Kolkata" });
  await press(page, "Schedule");
  await field(page, "Starts").fill("2040-03-01T03:00");
  await field(page, "Ends").selectOption("At a set time");
  await field(page, "End time").fill("2040-03-01T02:00");
  await page.getByText("Close only a part").click();
  await field(page, "Paths").fill("/docs, /beta");
  await press(page, "Schedule it");
  await see(dialog(page), "The window must end after it starts.");
  await field(page, "End time").fill("2040-03-01T06:15");
  await confirm(page, "Schedule it", "The window is scheduled");

  const [{ id: _, ...window }] = (await gate.stored("state")).maintenance;
  // India is five and a half hours ahead, and 2040 is a leap year.
  assert.deepEqual(window, {
    starts_at: "2040-02-29T21:30:00Z",
    ends_at: "2040-03-01T00:45:00Z",
    paths: ["/docs", "/beta"],
  });
  await see(page, /Mar 1, 2040, 3:00\sAM/);
  await press(page, "Call off");
  await confirm(page, "Call it off", "called off");
  assert.deepEqual((await gate.ok("GET maintenance")).maintenance, []);
});

test("a person is blocked, let back in, and signed out; blocking oneself asks twice", async (t) => {
  const gate = await consoleGate(t);
  const later = (seconds) =>
    gate.token({ email: "Bo@corp.example", roles: ["reader"], iat: Math.floor(Date.now() / 1000) + seconds });
  const token = await later(-100);
  const page = await openConsole(t, gate, "people");
  await see(page, "Nobody is shut out");
  await press(page, "Shut someone out");
  await field(page, "E-mail address").fill("olga@ops.example");
  await press(page, "Block this person");
  await see(dialog(page), "This would lock you out");
  await field(page, "E-mail address").fill("bo@corp.example");
  await confirm(page, "Block this person", "bo@corp.example is blocked");
  await gate.comesTo("401 revoked_token", "/docs", { token });
  assert.equal(await gate.outcome("/docs", { token: await later(0) }), "401 revoked_token");

  await press(page, "Undo for bo@corp.example");
  await confirm(page, "Let them back in", "is let back in");
  await gate.comesTo("200", "/docs", { token });

  await press(page, "Shut someone out");
  await field(page, "Name them by").selectOption("Subject");
  await field(page, "Subject").fill("alice");
  await page.getByLabel("Sign out everywhere").check();
  await confirm(page, "Sign this person out", "alice is signed out");
  await gate.comesTo("401 revoked_token", "/docs", { token });
  assert.deepEqual(
    (await gate.ok("GET revocations")).revocations.map((it) => [it.subject, it.block]),
    [["alice", undefined]],
  );
});

test("an API key is created, rotated and deleted", async (t) => {
  const gate = await consoleGate(t);
  const page = await openConsole(t, gate, "people?tab=keys");
  const shownKey = async () => {
    const token = await page.locator(".secret").innerText();
    await press(page, "Done");
    return token;
  };
  await press(page, "Create a key");
  await field(page, "Name").fill("Nightly");
  await field(page, "reader").check();
  await confirm(page, "Create the key", "The key is created");
  const first = await shownKey();
  await gate.comesTo("200", "/docs", { token: first });
  assert.equal(await gate.outcome("POST /docs", { token: first }), "403 forbidden");
  assert.ok(!(await page.content()).includes(first));

  await press(page, "Rotate Nightly");
  await field(page, "The old text works").selectOption("0");
  await confirm(page, "Rotate the key", "The key is rotated");
  const second = await shownKey();
  await gate.comesTo("200", "/docs", { token: second });
  await gate.comesTo("401 invalid_token", "/docs", { token: first });

  await press(page, "Delete Nightly");
  await confirm(page, "Delete the key", "The key is deleted");
  await gate.comesTo("401 invalid_token", "/docs", { token: second });
  await see(page, "There are no keys yet");
});

test("a shadow is promoted, rolled back and dropped, each after its comparison", async (t) => {
  const gate = await consoleGate(t);
  const token = await gate.token({ roles: ["reader"] });
  await gate.ok("PUT policy?shadow", { body: compile(STRICTER, 101) });
  const page = await openConsole(t, gate, "changes");
  const effect = (scope, verb) =>
    scope
      .locator(".effect", { hasText: verb })
      .filter({ hasText: "reader" })
      .filter({ hasText: "GET /docs" })
      .first()
      .waitFor();
  await press(page, "Promote");
  await effect(dialog(page), "Lost by");
  await confirm(page, "Put it in force", "Revision 101 is in force");
  await gate.comesTo("403 forbidden", "/docs", { token });

  await field(page, "From").selectOption("Revision 101 (in force)");
  await field(page, "To").selectOption("Revision 100");
  await effect(page, "Gained by");
  await press(page, "Roll back to revision 100");
  await see(dialog(page), "Access widens");
  await confirm(page, "Roll back", "The rules of revision 100 are back");
  await gate.comesTo("200", "/docs", { token });
  await see(page, "Rolled back to revision 100 by olga@ops.example");

  await gate.ok("PUT policy?shadow", { body: compile(STRICTER, 103) });
  await page.reload();
  await press(page, "Drop");
  await effect(dialog(page), "Lost by");
  await confirm(page, "Drop the shadow", "The shadow is dropped");
  const { revision, shadow } = await gate.ok("GET status");
  assert.deepEqual([revision, shadow], [102, null]);
});

test("the matrix and the explanation say what the gate then does", async (t) => {
  const policy = `${POLICY}\n[apps.wiki.routes]\n"GET /wiki/**" = "doc:write"\n`;
  const gate = await consoleGate(t, {
    policy,
    vars: { APPS: [{ name: "wiki", path: "/wiki", origin: "https://wiki.invalid" }] },
  });
  const page = await openConsole(t, gate, "access");
  for (const [role, request, verdict, outcome] of [
    ["reader", "GET /docs", "Allowed", "200"],
    ["reader", "POST /docs", "Refused", "403 forbidden"],
    ["janitor", "GET /docs", "Refused", "403 forbidden"],
    ["reader", "GET /beta", "Allowed on conditions", "403 forbidden"],
  ]) {
    await page.getByRole("button", { name: `${verdict}: ${role}, ${request}`, exact: true }).waitFor();
    assert.equal(await gate.outcome(request, { token: await gate.token({ roles: [role] }) }), outcome);
  }
  await press(page, "Allowed on conditions: reader, GET /beta");
  await see(dialog(page), "flag beta");
  await press(page, "Close");
  await field(page, "Show").selectOption("Routes of wiki");
  await page.getByRole("button", { name: /^Refused: reader, .*GET \/wiki/ }).waitFor();
  assert.equal(await page.locator("tbody tr").count(), 1);

  await follow(page, "Can this person do this?");
  const token = await gate.token({ email: "ann@corp.example", email_verified: true });
  await field(page, "E-mail address").fill("ann@corp.example");
  async function ask(request, outcome, ...texts) {
    await gate.comesTo(outcome, request, { token });
    await field(page, "Request").fill(request);
    await press(page, "Ask the engine");
    const answer = page.getByRole("region", { name: "Answer" });
    for (const text of [request, outcome === "200" ? "Allowed" : `Refused: ${outcome}`, ...texts])
      await see(answer, text);
  }
  await ask("GET /docs", "200", "ann@corp.example");
  await ask("POST /docs", "403 forbidden", "doc:write", "Roles that would pass");
  await ask("GET /wiki/home", "403 forbidden", "in the app wiki");
  await gate.ok("POST maintenance", { json: { paths: ["/counted"] } });
  await ask("GET /counted", "503 maintenance");
  await gate.ok("POST revocations", { json: { email: "ann@corp.example", block: true } });
  await ask("GET /docs", "401 revoked_token", "This person is blocked");
  await field(page, "Request").fill("FETCH /docs");
  await press(page, "Ask the engine");
  await see(page, "is not an HTTP method");
});

test("staff find a tenant, and change its flags, limits and standing", async (t) => {
  const gate = await consoleGate(t, {
    kv: { "tenant/acme #1?": { format: 1 }, "tenant/globex": { format: 1 } },
  });
  const token = await gate.token({ roles: ["reader"], tenant: "acme #1?" });
  assert.equal(await gate.outcome("/beta", { token }), "403 forbidden");
  const page = await openConsole(t, gate, "tenants");
  await see(page, "globex");
  await field(page, "Search by id").fill("ACME");
  await page.getByText("globex").waitFor({ state: "detached" });
  await follow(page, "acme #1?");

  await press(page, "Edit flags");
  await field(page, "beta").check();
  await confirm(page, "Save the flags", "The flags are saved");
  await gate.comesTo("200", "/beta", { token });

  await press(page, "Edit limits");
  await field(page, "api").fill("2");
  await confirm(page, "Save the limits", "The limits are saved");
  await gate.comesTo("429 rate_limited", "/counted", { token });
  assert.deepEqual((await gate.stored("tenant/acme #1?")).rate_limits, { api: 2 });

  await press(page, "Suspend");
  await confirm(page, "Suspend the tenant", "is suspended");
  await gate.comesTo("403 forbidden", "/docs", { token });
  await press(page, "Resume");
  await confirm(page, "Resume the tenant", "is resumed");
  await gate.comesTo("200", "/docs", { token });
});

test("a tenant's administrator builds a role within the ceiling, and learns nothing else", async (t) => {
  const closed = '[routes]\n"POST /staff/{id}:edit" = "doc:write"';
  const policy = `${POLICY.replace("[routes]", closed)}\n[guards]\n"/staff/**" = "ops:policy"`;
  const gate = await consoleGate(t, { policy });
  await gate.ok("PUT tenants/globex", { json: { flags: ["beta"] } });
  const token = await gate.token({ roles: ["scribe"], tenant: "acme" });
  const page = await openConsole(t, gate, "tenants?id=globex", {
    claims: { roles: ["owner"], tenant: "acme" },
  });
  const received = [];
  page.on(
    "response",
    (response) => response.url().includes("/files/") || received.push(response.text().catch(() => "")),
  );
  await page.reload();
  await follow(page, "Build a role");
  assert.deepEqual(await page.getByRole("navigation").getByRole("link").allInnerTexts(), [
    "Your tenant",
    "Audit",
  ]);
  await field(page, "doc:write").check();
  const offered = (name) => page.getByRole("group", { name }).locator("label").allInnerTexts();
  assert.deepEqual(
    [await offered("Permissions"), await offered("Start from")],
    [["doc:read", "doc:write"], ["reader"]],
  );
  await field(page, "Name").fill("scribe");
  await see(page, "1 route");
  assert.deepEqual(await page.locator(".paths li").allInnerTexts(), ["POST /docs"]);
  await press(page, "Save the role");
  await written(page, "The role scribe is saved");
  await gate.comesTo("200", "POST /docs", { token });
  for (const request of ["GET /docs", "POST /staff/1:edit"]) {
    assert.equal(await gate.outcome(request, { token }), "403 forbidden");
  }

  await follow(page, "Build a role");
  await field(page, "Name").fill("scribe");
  await press(page, "Save the role");
  await see(page, "A role has this name already");
  await follow(page, "Cancel");
  await follow(page, "Edit scribe");
  await field(page, "reader").check();
  await press(page, "Save the role");
  await gate.comesTo("200", "GET /docs", { token });

  await press(page, "Delete scribe");
  assert.equal(await page.getByRole("button", { name: /Suspend|Edit flags/ }).count(), 0);
  await confirm(page, "Delete the role", "The role scribe is deleted");
  await gate.comesTo("403 forbidden", "POST /docs", { token });
  await follow(page, "Audit");
  await see(page.locator(".event"), "Changed a tenant");
  assert.doesNotMatch((await Promise.all(received)).join("\n"), /globex|ann@corp|ops:|janitor/);
});

test("the trail is filtered, shows before and after, and is exported as text", async (t) => {
  const gate = await consoleGate(t);
  const hostile = '=HYPERLINK("x");@SUM(1)';
  await gate.ok("PUT tenants/acme", { json: { flags: ["old"] } });
  await gate.ok("PUT tenants/acme", {
    json: { flags: ["new"] },
    token: await gate.token({ sub: hostile, roles: ["root"] }),
  });
  await gate.ok("POST revocations", { json: { subject: "<img src=x onerror=alert(1)>" } });
  const page = await openConsole(t, gate, "audit", { timezoneId: "UTC" });
  const events = page.locator(".event");
  const comesTo = (count) =>
    page.waitForFunction((count) => document.querySelectorAll(".event").length === count, count);
  await see(page, "<img src=x onerror=alert(1)>");
  await field(page, "Action").selectOption("Changed a tenant");
  await comesTo(2);
  await field(page, "Person").fill(hostile);
  await comesTo(1);
  await events.locator("summary").click();
  assert.deepEqual(
    [await events.locator("del").innerText(), await events.locator("ins").innerText()],
    ["old", "new"],
  );

  const [{ time, id }] = (await gate.ok("GET audit?action=tenant")).events;
  await field(page, "To").fill("2020-01-01");
  await see(page, "No change fits");
  await field(page, "From").fill(time.slice(0, 10));
  await field(page, "To").fill(time.slice(0, 10));
  await comesTo(1);

  const [download] = await Promise.all([page.waitForEvent("download"), press(page, "Export as CSV")]);
  const text = Buffer.concat(await (await download.createReadStream()).toArray()).toString();
  const [heading, row, ...rest] = text.split("\r\n");
  assert.match(heading, /^\ufeff"id","time","action","key","subject",/);
  assert.ok(
    row.startsWith(`"${id}","${time}","tenant.put","tenant/acme","'=HYPERLINK(""x"");'@SUM(1)",`),
    row,
  );
  assert.ok(row.endsWith('"{""flags"":[""old""]}","{""flags"":[""new""]}"'), row);
  assert.deepEqual(rest, [""]);
});
