// The commands that change a running gate.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import path from "node:path";
import test from "node:test";
import { command, expect } from "./support/command.mjs";
import { controlFor, POLICY, STRICTER, scratchFolder } from "./support/control.mjs";
import { compile, ROOT, samplePolicy } from "./support/gate.mjs";
import { listen } from "./support/servers.mjs";

const folder = scratchFolder();
const write = (name, content) => writeFileSync(path.join(folder, name), content);

/** Runs the command as the gate's operator. */
const edgegate = (gate, words, variables) =>
  command(words, { cwd: folder, env: { EDGEGATE_URL: gate.url, EDGEGATE_TOKEN: gate.root, ...variables } });

const SPREAD = /reaches every location within about 62 s/;

test("publish tests a policy, shows who loses what, and changes the gate only when told to", async (t) => {
  const gate = await controlFor(t);
  const run = (words) => edgegate(gate, words);
  write("old.toml", `revision = 100\n${STRICTER}`);
  write("p.toml", `revision = 101\n${STRICTER}`);
  write("p.test.toml", '[[case]]\nwho = "reader"\nallow = "GET /docs"\n');
  await expect(3, /FAIL p.test.toml/, run("publish p.toml --yes"));
  write("p.test.toml", '[[case]]\nwho = "reader"\ndeny = "GET /docs"\n');
  await expect(1, /set `revision = 101`/, run("publish old.toml --yes"));
  await expect(0, /reader[\s\S]*Dry run/, run("publish p.toml --dry-run"));
  await expect(1, /pass --yes/, run("publish p.toml"));
  await expect(0, /revision 100, from KV; it outranks the deployed table/, run("status"));

  await expect(0, /Revision 101 is the shadow/, run("publish p.toml --shadow --yes"));
  await expect(0, /revision 100[\s\S]*Shadow +revision 101/, run("status"));
  await expect(0, SPREAD, run("shadow drop"));
  await expect(0, SPREAD, run("publish p.toml --shadow --yes"));
  await expect(0, /Revision 101 is published/, run("shadow promote --yes"));
  await expect(0, /Revision 101 to 102[\s\S]*Revision 102 is published/, run("rollback --yes"));
  assert.deepEqual(await gate.stored("policy"), JSON.parse(compile(POLICY, 102)));

  write("locked.toml", `revision = 103\n${POLICY.replace('policy = "ops:policy"\n', "")}`);
  await expect(1, /409 lockout/, run("publish locked.toml --yes"));
  write("p.toml", `revision = 103\n${STRICTER}`);
  assert.equal(JSON.parse((await run("publish p.toml --yes --json")).stdout).revision, 103);
  await expect(0, /102 .* rolled back to revision 100 by root\n.*101 .* promoted by root/, run("history"));
  assert.deepEqual(JSON.parse((await run("history 101")).stdout), JSON.parse(compile(STRICTER, 101)));
  await expect(0, /policy.publish policy by root\n +before \{"revision":102\}/, run("audit --limit 1"));
});

test("maintenance and revoke reach the gate, and say how long that takes", async (t) => {
  const gate = await controlFor(t);
  const run = (words) => edgegate(gate, words);
  await expect(0, SPREAD, run("maintenance start --for 30m --message Soon --path /docs --suspend doc:read"));
  await expect(
    0,
    /later: from 2099/,
    run("maintenance schedule --id later --at 2099-01-01T00:00:00+01:00 --for 1h30m"),
  );
  const [now, later] = (await gate.stored("state")).maintenance;
  assert.ok(Math.abs(Date.parse(now.ends_at) - Date.now() - 30 * 60_000) < 120_000);
  assert.equal(later.ends_at, "2099-01-01T00:30:00Z");
  await gate.comesTo("503 maintenance", "/docs", { token: gate.root });
  await expect(0, /open until .*; under \/docs; suspends doc:read; "Soon"\nlater/, run("maintenance list"));
  await expect(0, new RegExp(`${now.id} is ended`), run("maintenance end"));
  await expect(1, /no window is open/, run("maintenance end"));
  await expect(2, /--for/, run("maintenance start --for 30"));

  const subject = "auth0|a+b &c\n\u001b[2J";
  const token = await gate.token({ sub: subject, roles: ["reader"] });
  await expect(0, SPREAD, run(["revoke", "--subject", subject]));
  await gate.comesTo("401 revoked_token", "/docs", { token });
  await expect(0, /^subject auth0\|a\+b &c \?\[2J, tokens issued until .*\n$/, run("revoke --list"));
  await expect(0, SPREAD, run(["revoke", "--subject", subject, "--undo"]));
  await gate.comesTo("200", "/docs", { token });
});

test("tenant put stores a file as people save it, and not over someone else's edit", async (t) => {
  const gate = await controlFor(t, { kv: { "tenant/a b": { format: 1, flags: ["pro"] } } });
  const run = (action, ...rest) => edgegate(gate, ["tenant", action, "a b", ...rest]);
  const got = await expect(0, /version 1\./, run("get"));
  const author = { grants: ["doc:write"], created_at: "2026-01-01T00:00:00Z" };
  const record = { ...JSON.parse(got.stdout), roles: { author } };
  write(
    "t.json",
    Buffer.from(`\ufeff${JSON.stringify(record, null, 2).replaceAll("\n", "\r\n")}`, "utf16le"),
  );
  await expect(0, SPREAD, run("put", "t.json", "--if-version", "1"));
  await expect(1, /409 conflict/, run("put", "t.json", "--if-version", "1"));
  assert.deepEqual(await gate.stored("tenant/a b"), record);
  await expect(0, /^a b\n$/, edgegate(gate, "tenant list"));
});

test("the token comes from a file too, and goes nowhere but the address given", async (t) => {
  const gate = await controlFor(t);
  write("token", `\ufeff${gate.root}\r\n`);
  await expect(0, /revision 100/, edgegate(gate, "status --token-file token", { EDGEGATE_TOKEN: "" }));
  await expect(1, /EDGEGATE_TOKEN/, edgegate(gate, "status", { EDGEGATE_TOKEN: "" }));
  await expect(1, /not a JWT/, edgegate(gate, "status", { EDGEGATE_TOKEN: "{}" }));
  const reader = { EDGEGATE_TOKEN: await gate.token({ roles: ["reader"] }) };
  await expect(1, /\[admin\] `revocations`.*403 forbidden/, edgegate(gate, "revoke --jti x", reader));

  const redirector = await listen((_, response) =>
    response.writeHead(307, { location: gate.origin.url }).end(),
  );
  t.after(redirector.close);
  await expect(1, /follows no redirect/, edgegate(gate, `status --url ${redirector.url}`));
  // Our own origin, under a spelling that the command does not take for loopback.
  const disguised = gate.origin.url.replace("127.0.0.1", "[::ffff:127.0.0.1]");
  await expect(1, /must use https/, edgegate(gate, `status --url ${disguised}`));
  assert.deepEqual(gate.origin.seen, []);
  await expect(1, /not as an edgegate gate does/, edgegate(gate, `revoke --jti x --url ${gate.origin.url}`));
});

const MAPPING = path.join(ROOT, "policy/workplace-modules.migration.toml");
const legacy = (grants) => ({ format: 1, flags: ["civitas"], roles: { staff: { grants } } });

async function workplace(t) {
  const kv = { "tenant/acme": legacy(["manageCivitas"]), "tenant/globex": legacy(["editAtlas"]) };
  const issuerSettings = { claims: { permissions: "/permissions" } };
  const gate = await controlFor(t, { policy: samplePolicy("workplace-modules"), kv, issuerSettings });
  const token = await gate.token({ sub: "root", roles: [], permissions: ["managePlatform", "manageRoles"] });
  return { gate, token };
}

test("the backfill's dry run, apply, dry run ends with nothing to change, and is audited", async (t) => {
  const { gate, token } = await workplace(t);
  const migrate = async (...flags) => {
    const ran = await edgegate(gate, ["migrate", MAPPING, "--live", "--json", ...flags], {
      EDGEGATE_TOKEN: token,
    });
    assert.equal(ran.code, 0, ran.text);
    const { rolesWouldChange, rolesChanged } = JSON.parse(ran.stdout);
    return [rolesWouldChange, rolesChanged];
  };
  assert.deepEqual(await migrate(), [2, 0]);
  assert.deepEqual(await gate.kv.get("tenant/acme", "json"), legacy(["manageCivitas"]));
  assert.deepEqual(await migrate("--apply"), [2, 2]);
  assert.deepEqual(await migrate(), [0, 0]);
  const event = await gate.event({ action: "tenant.migrate", key: "tenant/acme", subject: "root" });
  assert.deepEqual(event.after.roles.staff.grants, ["accessCivitas", "accessLocus", "processCivitasTickets"]);
  assert.deepEqual((await gate.kv.get("tenant/acme", "json")).flags, ["civitas"]);
});

test("an edit made between a migration's read and its write is kept", async (t) => {
  const { gate, token } = await workplace(t);
  let edits = 0;
  const relay = await listen(async (request, response) => {
    const body = Buffer.concat(await request.toArray());
    if (request.method === "PUT" && edits++ === 0) {
      const added = { grants: ["editAtlas"], created_at: "2026-01-01T00:00:00Z" };
      const roles = { ...legacy(["manageCivitas"]).roles, added };
      await gate.ok("PUT tenants/acme", { token, json: { roles } });
    }
    const answer = await gate.send(`${request.method} ${request.url}`, {
      token,
      body: body.length ? body : undefined,
    });
    response.writeHead(answer.status, { "x-request-id": "relayed" }).end(answer.bytes);
  });
  t.after(relay.close);
  await expect(
    0,
    /rolesChanged = 2/,
    edgegate(gate, ["migrate", MAPPING, "--live", "--apply", "--org", "acme", "--url", relay.url]),
  );
  const { record } = await gate.ok("GET tenants/acme", { token });
  assert.deepEqual(record.roles.added.grants, ["editAtlas", "accessAtlas", "accessLocus"]);
});
