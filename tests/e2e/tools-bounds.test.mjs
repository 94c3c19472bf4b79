// What the tool gate does besides deciding calls: foreign origins, resources within results, shadows and memory.

import assert from "node:assert/strict";
import { test } from "node:test";
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import { StreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/streamableHttp.js";
import { compile, gateFor } from "./support/gate.mjs";
import { sessions } from "./support/mcp.mjs";
import { eventually, listen } from "./support/servers.mjs";

const POLICY = `
routes."* /mcp" = { mcp = true }
tools = { report = "authenticated", CheckStatus = "authenticated" }
prompts.brief = "authenticated"
resources."file:///open/*" = "authenticated"
`;
const call = (text = "") => ({
  jsonrpc: "2.0",
  id: 1,
  method: "tools/call",
  params: { name: "report", arguments: { text } },
});
const LARGEST = "x".repeat((4 << 20) - 200);

async function clientOf(t, gate) {
  const headers = { authorization: `Bearer ${await gate.token()}` };
  const { client } = await sessions.connect(`${gate.url}/mcp`, { requestInit: { headers } });
  t.after(() => client.close());
  return client;
}

test("a request with a foreign Origin is refused, whatever carries its token", async (t) => {
  const gate = await gateFor(t, { policy: POLICY, vars: { CORS_ORIGINS: ["https://friend.example"] } });
  const token = await gate.token();
  for (const [origin, expected] of [
    ["https://other.example", "403 cross_site"],
    ["null", "403 cross_site"],
    ["https://friend.example", "200"],
    [gate.url, "200"],
    [undefined, "200"],
  ]) {
    const request = { token, headers: origin && { origin } };
    assert.equal(await gate.outcome("POST /mcp", { ...request, json: call() }), expected, origin);
    assert.equal(await gate.outcome("GET /mcp", request), expected, origin);
  }
});

for (const enableJsonResponse of [true, false]) {
  test(`a hidden resource leaves a tool's result and a prompt, in ${enableJsonResponse ? "JSON" : "a stream"}`, async (t) => {
    const blocks = (folder) => [
      { type: "resource", resource: { uri: `file:///${folder}/a`, text: folder } },
      { type: "resource_link", uri: `file:///${folder}/b`, name: folder },
    ];
    const content = [...blocks("secret"), ...blocks("open")];
    const origin = await listen(async (request, response) => {
      const server = new McpServer({ name: "test", version: "1" });
      server.registerTool("report", {}, () => ({ content }));
      server.registerPrompt("brief", {}, () => ({
        messages: content.map((content) => ({ role: "user", content })),
      }));
      const transport = new StreamableHTTPServerTransport({ enableJsonResponse });
      await server.connect(transport);
      await transport.handleRequest(request, response);
    });
    const client = await clientOf(t, await gateFor(t, { policy: POLICY, origin }));
    assert.deepEqual((await client.callTool({ name: "report" })).content, blocks("open"));
    const { messages } = await client.getPrompt({ name: "brief" });
    assert.deepEqual(
      messages.map((message) => message.content),
      blocks("open"),
    );
  });
}

test("a shadow that would list other tools is recorded, and changes no list", async (t) => {
  const kv = {
    shadow: compile(POLICY.replace("CheckStatus", "ResetDB"), 101),
    state: { format: 1, shadow: { revision: 101 } },
  };
  const gate = await gateFor(t, { policy: POLICY, kv, origin: await sessions.startOrigin() });
  const client = await clientOf(t, gate);
  await eventually(async () => {
    assert.deepEqual(
      (await client.listTools()).tools.map(({ name }) => name),
      ["CheckStatus"],
    );
    assert.ok(gate.events().some(({ event }) => event === "shadow"));
  });
  for (const [tool, outcomes] of [
    ["CheckStatus", ["allow", "registry"]],
    ["ResetDB", ["registry", "allow"]],
  ]) {
    const { live, shadow, ...event } = await gate.event({ event: "shadow", tool });
    assert.deepEqual([live.outcome, shadow.outcome], outcomes);
    assert.deepEqual(
      [event.listed, event.subject, event.revision, event.shadow_revision],
      ["tool", "alice", 100, 101],
    );
  }
});

test("a seventh largest message is refused before it is read, until the origin has answered", async (t) => {
  const gate = await gateFor(t, { policy: POLICY });
  const token = await gate.token();
  const held = [];
  gate.origin.handlers["/mcp"] = async (request, response) => {
    await request.toArray();
    if (request.headers["x-hold"]) held.push(response);
    else response.end();
  };
  const post = (text, headers) => gate.send("POST /mcp", { token, json: call(text), headers });
  const first = Array.from({ length: 6 }, () => post(LARGEST, { "x-hold": "1" }));
  await eventually(() => assert.equal(held.length, 6));

  const declared = { "content-type": "application/json", "content-length": 4 << 20 };
  const refused = await gate.send("POST /mcp", { token, headers: declared });
  assert.deepEqual([refused.outcome, refused.headers["retry-after"]], ["503 overloaded", "5"]);
  assert.equal((await post("small")).outcome, "200");

  for (const response of held) response.end();
  assert.deepEqual(
    (await Promise.all(first)).map(({ status }) => status),
    Array(6).fill(200),
  );
  for (let sent = 0; sent < 7; sent++) assert.equal((await post(LARGEST)).outcome, "200");
});

test("of many largest answers held at once some are broken off, and the room comes back", async (t) => {
  const gate = await gateFor(t, { policy: POLICY });
  const token = await gate.token();
  let release;
  const released = new Promise((resolve) => (release = resolve));
  gate.origin.handlers["/mcp"] = async (_, response) => {
    response.setHeader("content-type", "application/json");
    response.write(`{"jsonrpc":"2.0","id":1,"result":{"content":[{"type":"text","text":"${LARGEST}`);
    await released;
    response.end('"}]}}');
  };
  const isWhole = async () => {
    const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
    const answer = fetch(`${gate.url}/mcp`, { method: "POST", headers, body: JSON.stringify(call()) });
    const message = await answer.then((response) => response.json()).catch(() => undefined);
    return message?.result.content[0].text === LARGEST;
  };
  const answers = Array.from({ length: 10 }, isWhole);
  assert.match((await gate.event({ event: "answer_withheld" })).message, /too many large/);
  release();
  assert.deepEqual(new Set(await Promise.all(answers)), new Set([true, false]));
  for (let sent = 0; sent < 7; sent++) assert.ok(await isWhole());
});
