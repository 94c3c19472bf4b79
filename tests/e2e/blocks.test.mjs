// People by their address: revocations, blocks, operators who are members, and who acted.

import assert from "node:assert/strict";
import test from "node:test";
import { command, expect } from "./support/command.mjs";
import { controlFor, POLICY } from "./support/control.mjs";
import { compile } from "./support/gate.mjs";
import { seconds } from "./support/issuer.mjs";

const ANN = { sub: "u17", email: "Ann@corp.example", email_verified: true };
const runAs = (gate, token) => (words) =>
  command(words, { env: { EDGEGATE_URL: gate.url, EDGEGATE_TOKEN: token } });

test("a revocation by address covers tokens so far, and a block later ones too, until it is undone", async (t) => {
  const gate = await controlFor(t, { issuerSettings: { max_lifetime: 86_400 } });
  const run = runAs(gate, gate.root);
  const ann = async (claims) => ({ token: await gate.token({ ...ANN, roles: ["reader"], ...claims }) });
  const before = await ann();
  await expect(
    0,
    /Revoked address ann@corp.example, .*lapses at/,
    run("revoke --email ann@CORP.example --no-leeway"),
  );
  await gate.comesTo("401 revoked_token", "/docs", before);
  const later = await ann({ iat: seconds() + 29 });
  assert.equal(await gate.outcome("/docs", later), "200");

  await expect(0, /Blocked address ann@corp.example/, run("revoke --email ann@corp.example --block"));
  await gate.comesTo("401 revoked_token", "/docs", later);
  await gate.ok("POST revocations", { json: { email: "ann@corp.example" } });
  await expect(
    0,
    /^address ann@corp.example, every token.*stays until removed\naddress ann@corp.example, tokens issued until .*lapses at .*\n$/,
    run("revoke --list"),
  );
  const unverified = await ann({ sub: "another", email_verified: false, iat: seconds() + 5 });
  assert.equal(await gate.outcome("/docs", unverified), "401 revoked_token");
  assert.equal(await gate.outcome("/docs", await ann({ email: "ann@corp.example.org" })), "200");

  await expect(0, /block is removed/, run("revoke --email Ann@corp.example --undo"));
  await gate.comesTo("200", "/docs", later);
  await expect(1, /no such revocation/, run("revoke --email Ann@corp.example --undo --block"));
  assert.equal(await gate.outcome("/docs", before), "401 revoked_token");
  await expect(0, /revocation is removed/, run("revoke --email Ann@corp.example --undo"));
  await gate.comesTo("200", "/docs", before);
  await expect(0, /warning: that subject looks like an address/, run("revoke --subject ann@corp.example"));
});

test("a bad address is named, and nobody blocks themselves by mistake", async (t) => {
  const gate = await controlFor(t);
  for (const [json, cause] of [
    [{ email: "ann" }, /`ann` is not one person's/],
    [{ email: "*@corp.example" }, /`\*@corp.example` is not/],
    [{ email: "Ann <ann@corp.example>" }, /is not one person's/],
    [{ email: "a@b", subject: "a" }, /either/],
    [{ jti: "j", block: true }, /block needs/],
    [{ subject: "a", block: "yes" }, /true or false/],
  ]) {
    const answer = await gate.admin("POST revocations", { json });
    assert.equal(answer.outcome, "400 bad_request");
    assert.match(answer.json.detail, cause);
  }
  const own = {
    token: await gate.token({ ...ANN, roles: ["root"] }),
    json: { email: "ann@corp.example", block: true },
  };
  assert.equal((await gate.admin("POST revocations", own)).outcome, "409 lockout");
  await gate.ok("POST revocations?force", own);
  assert.equal((await gate.admin("GET status", { token: own.token })).outcome, "401 revoked_token");
});

test("a member operates the gate, is recorded by address, and is demoted at once", async (t) => {
  const policy = `${POLICY}[members]\n"ann@corp.example" = "root"`;
  const gate = await controlFor(t, { policy, vars: { REFRESH_SECONDS: 3600 } });
  const token = await gate.token({ ...ANN, roles: [] });
  const run = runAs(gate, token);
  assert.equal(
    (await gate.admin("PUT policy", { token, body: compile(POLICY, 101) })).outcome,
    "409 lockout",
  );
  await gate.ok("PUT policy", { token, body: compile(policy, 101) });
  await gate.ok("POST maintenance", { json: { paths: ["/x"] } });
  assert.equal((await gate.event({ action: "policy.publish" })).email, ANN.email);
  await expect(0, /published by Ann@corp.example \(u17\)/, run("history"));
  await expect(
    0,
    /^ +1 .* policy.publish policy by Ann@corp.example \(u17\)/,
    run("audit --by ann@corp.example"),
  );

  await gate.ok("PUT policy", { body: compile(POLICY, 102) });
  assert.equal(await gate.outcome("/docs", { token }), "200");
  assert.equal((await gate.admin("GET status", { token })).outcome, "403 forbidden");
});
