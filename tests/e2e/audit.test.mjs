// Audit events, in the log, the real local queue and the Durable Object.

import assert from "node:assert/strict";
import test from "node:test";
import { controlFor } from "./support/control.mjs";
import { eventually } from "./support/servers.mjs";

// The example of W3C Trace Context.
const TRACE = "4bf92f3577b34da6a3ce929d0e0e4736";
const traceparent = `00-${TRACE}-00f067aa0ba902b7-01`;

const QUEUE = {
  worker: { queueProducers: { AUDIT: "audit" } },
  workers: [
    {
      name: "consumer",
      modules: true,
      script: `export default { queue({ messages }) {
        for (const { body } of messages) console.log("queued " + JSON.stringify(body));
      } }`,
      queueConsumers: { audit: { maxBatchTimeout: 0 } },
    },
  ],
};

const queued = (gate) =>
  gate.lines.filter((line) => line.startsWith("queued ")).map((line) => JSON.parse(line.slice(7)));

test("each refusal, allowed write and admin change gives one event, in the log and the queue", async (t) => {
  const gate = await controlFor(t, QUEUE);
  const request = { token: gate.root, headers: { traceparent } };
  await gate.send("GET /docs?key=hunter2", request);
  const answers = [
    await gate.send("GET /other?key=hunter2", request),
    await gate.send("POST /docs?key=hunter2", request),
    await gate.admin("PUT tenants/acme", { ...request, json: { flags: ["pro"] } }),
    await gate.admin("DELETE revocations?jti=hunter2", request),
  ];
  const ids = answers.map((answer) => answer.headers["x-request-id"] ?? answer.json.headers["x-request-id"]);
  await eventually(() => assert.equal(queued(gate).length, 4));
  const events = ids.map((id) => queued(gate).find((event) => event.request_id === id));
  assert.deepEqual(
    gate.events().filter((event) => event.request_id),
    events,
  );
  assert.deepEqual(
    events.map((event) => event.event),
    ["refusal", "allow", "admin", "refusal"],
  );
  for (const { subject, revision, trace_id, time } of events) {
    assert.deepEqual([subject, revision, trace_id], ["root", 100, TRACE]);
    assert.ok(Math.abs(Date.parse(time) - Date.now()) < 600_000);
  }
  const [, write, change] = events;
  assert.equal(write.rule, "POST /docs");
  assert.deepEqual(
    [change.action, change.key, change.before, change.after],
    ["tenant.put", "tenant/acme", { flags: [] }, { flags: ["pro"] }],
  );
  assert.deepEqual((await gate.ok("GET audit")).events, [change]);
  for (const secret of ["hunter2", gate.root.split(".")[2]])
    assert.ok(!gate.lines.join("\n").includes(secret));
});

test("a change too large for the queue is announced abridged, and kept whole", async (t) => {
  const gate = await controlFor(t, QUEUE);
  const roles = { big: { description: "x".repeat(200_000), created_at: "2026-01-01T00:00:00Z" } };
  await gate.ok("PUT tenants/acme", { json: { roles } });
  await eventually(() => assert.equal(queued(gate)[0].abridged, true));
  assert.deepEqual((await gate.ok("GET audit")).events[0].after, { roles });
});

test("a failing queue changes no answer, and the log says what it lost", async (t) => {
  const entry = `import gate from "./index.js";
    export * from "./index.js";
    const AUDIT = { send: () => Promise.reject(new Error("full")) };
    export default { fetch: (request, env, context) => gate.fetch(request, { ...env, AUDIT }, context) };`;
  const gate = await controlFor(t, { entry });
  assert.equal(await gate.outcome("POST /docs", { token: gate.root }), "200");
  const { request_id } = await gate.event({ event: "allow" });
  assert.match((await gate.event({ event: "audit_failure", request_id })).message, /full/);
});

test("reads are recorded at AUDIT_READ_RATE", async (t) => {
  const gate = await controlFor(t, { vars: { AUDIT_READ_RATE: "0.25" } });
  for (let count = 0; count < 200; count++) await gate.send("/docs", { token: gate.root });
  await gate.send("/last");
  await gate.event({ path: "/last" });
  const sampled = gate.events().filter((event) => event.event === "allow");
  // Over six standard deviations either side of 50.
  assert.ok(sampled.length > 10 && sampled.length < 90, `${sampled.length} of 200`);
  assert.equal(sampled[0].sample_rate, 0.25);
});

test("a traceparent that is not well formed gives no trace id", async (t) => {
  const gate = await controlFor(t);
  for (const [value, trace_id] of [
    [traceparent.replace("00-", "01-").concat("-more"), TRACE],
    [`${traceparent}-more`, null],
    [traceparent.replace("00-", "ff-"), null],
    [traceparent.toUpperCase(), null],
    [traceparent.replace(TRACE, "0".repeat(32)), null],
    ['"}, secret', null],
  ]) {
    const { request_id } = (await gate.send("/docs", { headers: { traceparent: value } })).json;
    assert.equal((await gate.event({ request_id })).trace_id, trace_id, value);
  }
});

test("an operator sees only the changes that they could have made, a page at a time", async (t) => {
  const gate = await controlFor(t);
  for (const id of ["acme", "globex"]) await gate.ok(`PUT tenants/${id}`, { json: { flags: [id] } });
  await gate.ok("POST revocations", { json: { subject: "bob" } });
  await gate.ok("POST maintenance", { json: {} });
  const seen = async (role) => {
    const { events } = await gate.ok("GET audit", {
      token: await gate.token({ tenant: "acme", roles: [role] }),
    });
    return events.map((event) => `${event.action} ${event.key}`);
  };
  assert.deepEqual(await seen("owner"), ["tenant.put tenant/acme"]);
  assert.deepEqual(await seen("janitor"), ["maintenance.add state"]);
  assert.deepEqual(await seen("publisher"), []);
  const first = await gate.ok("GET audit?limit=3");
  const second = await gate.ok(`GET audit?before=${first.next}`);
  assert.deepEqual(
    [...first.events, ...second.events].map((event) => event.id),
    [4, 3, 2, 1],
  );
  assert.equal(second.next, null);
});
