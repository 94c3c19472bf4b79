import assert from "node:assert/strict";
import { test } from "node:test";
import { gateFor } from "./support/gate.mjs";
import { DOCS_POLICY } from "./support/policies.mjs";

test("with a path, me and check count only the windows that cover it", async (t) => {
  const state = { format: 1, maintenance: [{ id: "w", paths: ["/other"], suspend: ["doc:write"] }] };
  const gate = await gateFor(t, { policy: DOCS_POLICY, kv: { state } });
  const token = await gate.token({ roles: ["editor"] });
  assert.equal(await gate.outcome("POST /docs/1", { token }), "200");
  for (const [path, expected] of [
    ["/docs/1", true],
    ["/other/1", false],
    ["/docs/../Other", false],
    [undefined, false],
  ]) {
    const json = { actions: ["publish"], permissions: ["doc:write"], path };
    const checked = (await gate.send("POST /.edgegate/check", { token, json })).json;
    assert.deepEqual(
      checked,
      { actions: { publish: expected }, permissions: { "doc:write": expected } },
      path,
    );
    const me = (await gate.send(`/.edgegate/me${path ? `?path=${encodeURIComponent(path)}` : ""}`, { token }))
      .json;
    assert.deepEqual([me.actions.publish, me.permissions.includes("doc:write")], [expected, expected], path);
  }
  const { outcome, json } = await gate.send("/.edgegate/me?path=docs", { token });
  assert.equal(outcome, "400 bad_request");
  assert.match(json.detail, /`path` cannot be used: the path does not start with a slash/);
});
