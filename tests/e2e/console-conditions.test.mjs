// The console when things are not simple: two operators, a failing KV, an expired sign-in, a large gate, no mouse.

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
  signIn,
  violations,
  written,
} from "./support/console.mjs";
import { FAULTY_CONTROL } from "./support/control.mjs";
import { compile } from "./support/gate.mjs";

const OWNER = { claims: { roles: ["owner"], tenant: "acme" } };
const CONFLICT = "Someone else made a change first";
const STRICTER = POLICY.replace('"GET /docs" = "doc:read"', '"GET /docs" = "doc:write"');

test("each sees only the views that they may use", async (t) => {
  const gate = await consoleGate(t);
  const page = await openConsole(t, gate, "");
  for (const [role, ...views] of [
    ["root", "Overview", "Access", "Changes", "Maintenance", "People and keys", "Tenants", "Audit"],
    ["publisher", "Overview", "Access", "Changes", "Audit"],
    ["janitor", "Overview", "Maintenance", "Audit"],
    ["guard", "Overview", "People", "Audit"],
    ["keeper", "API keys", "Audit"],
    ["toolsmith", "Your tenant"],
  ]) {
    await signIn(page, gate, { roles: [role], tenant: "acme" });
    await page.reload();
    await page.getByRole("heading", { level: 2 }).first().waitFor();
    assert.deepEqual(
      await page.getByRole("navigation", { name: "Views" }).getByRole("link").allInnerTexts(),
      views,
    );
    assert.equal(await page.getByRole("alert").count(), 0, role);
  }
  await press(page, "Add a tool");
  await field(page, "Agent").fill("helper");
  await field(page, "Tool").fill("made_report");
  await confirm(page, "Add the tool", "The agent has the tool");
  assert.deepEqual((await gate.stored("tenant/acme")).agents, { helper: { created: ["made_report"] } });
});

test("a change made meanwhile gives a conflict, and neither change is lost", async (t) => {
  const gate = await consoleGate(t);
  const page = await openConsole(t, gate, "tenants?id=acme&new");
  await field(page, "Name").fill("mine");
  await field(page, "doc:read").check();
  await gate.ok("PUT tenants/acme", { json: { roles: { theirs: { grants: ["doc:write"] } } } });
  await press(page, "Save the role");
  await see(page, CONFLICT);
  await press(page, "Load their change and keep my draft");
  await field(page, "theirs").waitFor();
  await press(page, "Save the role");
  await written(page, "The role mine is saved");
  const { roles } = await gate.stored("tenant/acme");
  assert.deepEqual([roles.mine.grants, roles.theirs.grants], [["doc:read"], ["doc:write"]]);

  await gate.ok("PUT policy?shadow", { body: compile(STRICTER, 101) });
  await follow(page, "Changes");
  await press(page, "Promote");
  await see(dialog(page), "Lost by");
  await gate.ok("PUT policy?shadow", {
    body: compile(POLICY.replace('"POST /docs" = "doc:write"', '"POST /docs" = "public"'), 101),
  });
  await press(page, "Put it in force");
  await see(dialog(page), CONFLICT);
  assert.equal((await gate.ok("GET status")).revision, 100);
  await press(page, "Show the latest");
  await see(page.locator(".effect"), "POST /docs");
});

test("a change that KV does not take says so, until it does", async (t) => {
  const gate = await consoleGate(t, { entry: FAULTY_CONTROL });
  await gate.put("fault", "write");
  const page = await openConsole(t, gate, "tenants?new", OWNER);
  await field(page, "Name").fill("scribe");
  await field(page, "doc:write").check();
  await press(page, "Save the role");
  await see(page, "KV is not taking it");
  const token = await gate.token({ roles: ["scribe"], tenant: "acme" });
  assert.equal(await gate.outcome("POST /docs", { token }), "403 forbidden");

  const staff = await openConsole(t, gate, "");
  await see(staff.getByRole("region", { name: "Writes that KV has not taken" }), "tenant/acme");
  await gate.kv.delete("fault");
  await written(page, "The role scribe is saved");
  await gate.comesTo("200", "POST /docs", { token });
});

test("an expired sign-in says what to do, and what was typed is kept", async (t) => {
  const gate = await consoleGate(t);
  const page = await openConsole(t, gate, "maintenance");
  await press(page, "Start maintenance");
  await field(page, "Message").fill("Long-considered words");
  await signIn(page, gate, { iat: 1_000, exp: 2_000 });
  await press(page, "Start now");
  const link = dialog(page).getByRole("link", { name: "Sign in again" });
  assert.equal(await link.getAttribute("href"), "/.edgegate/console/maintenance");
  await signIn(page, gate);
  await confirm(page, "Start now", "Maintenance has started");
  assert.equal((await gate.stored("state")).maintenance[0].message, "Long-considered words");
});

test("the keyboard alone blocks a person and reads the matrix", async (t) => {
  const gate = await consoleGate(t);
  const page = await openConsole(t, gate, "");
  const focused = () =>
    page.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.textContent.trim());
  async function tabTo(name) {
    for (let stops = 0; !name.test(await focused()); stops++) {
      assert.ok(stops < 40, `Tab does not reach ${name}`);
      await page.keyboard.press("Tab");
    }
  }
  await see(page, "Needs attention");
  await tabTo(/^Shut someone out$/);
  await page.keyboard.press("Enter");
  await dialog(page).waitFor();
  await page.keyboard.press("Escape");
  await dialog(page).waitFor({ state: "detached" });
  assert.equal(await focused(), "Shut someone out");
  await page.keyboard.press("Enter");
  await dialog(page).waitFor();
  await page.keyboard.type("bo@corp.example\n");
  await written(page, "bo@corp.example is blocked");

  await tabTo(/^Access$/);
  await page.keyboard.press("Enter");
  await page.locator(".matrix").waitFor();
  await tabTo(/^Refused: \(no token\), GET \/beta$/);
  await page.keyboard.press("ArrowDown");
  await page.keyboard.press("ArrowRight");
  await page.keyboard.press("Enter");
  await see(dialog(page), "GET /counted");
  await see(dialog(page), "Refused: (no role)");
});

test("with 10,000 routes and 20,000 tenants, it draws one page and finds the last", async (t) => {
  const routes = Array.from({ length: 10_000 }, (_, n) => `"GET /area${n % 100}/item${n}/{id}" = "doc:read"`);
  const policy = POLICY.replace("[routes]", `[routes]\n${routes.join("\n")}`);
  // KV's own listing, without writing 20,000 values one by one.
  const entry = `
    import { Control as Sound } from "./index.js";
    export { default, Limiter } from "./index.js";
    export class Control extends Sound {
      constructor(state, env) {
        const list = async ({ cursor }) => {
          const start = Number(cursor ?? 0);
          const keys = Array.from({ length: 1000 }, (_, n) => ({ name: "tenant/t" + String(start + n).padStart(5, "0") }));
          return start + 1000 < 20000 ? { keys, list_complete: false, cursor: String(start + 1000) } : { keys, list_complete: true };
        };
        const own = (name) => (...values) => env.POLICY[name](...values);
        super(state, { ...env, POLICY: { list, get: own("get"), put: own("put"), delete: own("delete") } });
      }
    }`;
  const gate = await consoleGate(t, { policy, entry });
  const page = await openConsole(t, gate, "access");
  await see(page, "1–25 of 10,005");
  assert.equal(await page.locator("tbody tr").count(), 25);
  await press(page, "Next page");
  await see(page, "26–50 of 10,005");
  await field(page, "Search").fill("get ITEM9999");
  await page.getByRole("button", { name: "Allowed: reader, GET /area99/item9999/{id}" }).waitFor();

  await follow(page, "Tenants");
  await see(page, "t00000");
  assert.ok((await page.locator(".tiles li").count()) <= 50);
  await field(page, "Search by id").fill("19999");
  await follow(page, "t19999");
  await follow(page, "Build a role");
  await field(page, "doc:read").check();
  await see(page, "10,004 routes");
  assert.ok((await page.locator(".paths li").count()) <= 50);
});

test("every view and dialog passes axe-core and fits its width, wide and narrow, light and dark", async (t) => {
  const gate = await consoleGate(t);
  const long = "a-very-long-name-".repeat(8);
  await gate.ok("PUT policy", { body: compile(STRICTER, 101) });
  await gate.ok("PUT policy?shadow", { body: compile(POLICY, 102) });
  await gate.ok("POST maintenance", { json: { message: long, paths: [`/${long}`] } });
  await gate.ok("POST revocations", { json: { email: `${long}@corp.example`, block: true } });
  await gate.ok("POST keys", { json: { name: "Nightly", roles: ["reader"] } });
  await gate.ok("PUT tenants/acme", {
    json: { flags: ["beta"], roles: { scribe: { description: long, grants: ["doc:write"] } } },
  });
  const opens = (button, text) => async (page) => {
    await press(page, button);
    await see(dialog(page), text);
  };
  const scenes = [
    ["", "Needs attention", opens("Shut someone out", "What happens")],
    ["access", "1–5 of 5", opens("Allowed: root, GET /docs", "Allowed")],
    [
      "access?tab=ask",
      "Nothing asked yet",
      async (page) => {
        await field(page, "Request").fill("POST /docs");
        await field(page, "reader").check();
        await press(page, "Ask the engine");
        await see(page, "Roles that would pass");
      },
    ],
    ["changes", "Gained by", opens("Promote", "Gained by")],
    ["maintenance", "End now", opens("Schedule", "What users will see")],
    ["people", "Blocked"],
    ["people?tab=keys", "Nightly", opens("Create a key", "publisher")],
    ["tenants", "acme"],
    ["tenants?id=acme", "scribe", opens("Edit limits", "The policy allows")],
    ["tenants?id=acme&role=scribe", "2 routes"],
    [
      "audit",
      "revision 102",
      async (page) => {
        await page.locator("summary").first().click();
        await see(page, "Before");
      },
    ],
  ];
  const page = await openConsole(t, gate, "");
  const found = [];
  async function inspect(scene) {
    for (const [width, colorScheme] of [
      [1280, "light"],
      [340, "dark"],
    ]) {
      await page.setViewportSize({ width, height: 800 });
      await page.emulateMedia({ colorScheme });
      const overflows = await page.evaluate(() => document.documentElement.scrollWidth > innerWidth);
      found.push(
        ...[...(await violations(page)), ...(overflows ? ["too wide"] : [])].map(
          (it) => `${scene} ${width}: ${it}`,
        ),
      );
    }
  }
  for (const [view, text, step] of scenes) {
    await page.goto(`${gate.url}/.edgegate/console/${view}`);
    await see(page.getByRole("main"), text);
    await inspect(view);
    if (!step) continue;
    await step(page);
    await inspect(`${view}, further`);
  }
  assert.deepEqual(found, []);
});
