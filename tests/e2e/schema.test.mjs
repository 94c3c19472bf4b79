// Holds `edgegate schema` to the compiler, with an independent TOML parser and validator.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { test } from "node:test";
import Ajv from "ajv";
import { parse, stringify } from "smol-toml";
import { CLI, ROOT } from "./support/gate.mjs";

const schema = JSON.parse(execFileSync(CLI, ["schema"]));
const validate = new Ajv({ allowUnionTypes: true, strictTypes: false }).compile(schema);
const compilerErrors = (input) =>
  JSON.parse(spawnSync(CLI, ["check", "-", "--json"], { input }).stdout).errors;

/** Each table with a fixed set of keys, as the keys that lead to it and the keys that it has. */
function* closedTables(node, at = []) {
  const target = node.$ref ? schema.definitions[node.$ref.split("/").pop()] : node;
  if (target.additionalProperties === false) yield [at, Object.keys(target.properties)];
  else if (target.additionalProperties) yield* closedTables(target.additionalProperties, [...at, "GET /x"]);
  for (const [key, child] of Object.entries(target.properties ?? {}))
    yield* closedTables(child, [...at, key]);
  for (const option of [...(target.anyOf ?? []), ...(target.allOf ?? [])]) yield* closedTables(option, at);
}

test("the schema accepts every sample policy", () => {
  const names = readdirSync(path.join(ROOT, "policy")).filter((name) => /^[^.]+\.toml$/.test(name));
  assert.ok(names.length >= 5);
  for (const name of names) {
    const policy = parse(readFileSync(path.join(ROOT, "policy", name), "utf8"));
    assert.ok(validate(policy), `${name}: ${JSON.stringify(validate.errors)}`);
  }
});

test("the schema and the compiler know the same keys in every table", () => {
  const tables = [...closedTables(schema)];
  assert.ok(tables.length >= 15);
  for (const [at, keys] of tables) {
    const policy = at.reduceRight((inner, key) => ({ [key]: inner }), { zzzzzzzz: true });
    const { help } = compilerErrors(stringify(policy)).find((error) => error.message.includes("zzzzzzzz"));
    assert.deepEqual(keys.sort(), help.replace("expected one of ", "").split(", ").sort(), at.join("."));
    assert.equal(validate(policy), false);
  }
});

test("the schema and the compiler agree on the shape of a value", () => {
  const cases = {
    'routes."get, put /a" = "public"': true,
    'routes."* /a" = { require = "authenticated", on_deny = "hide" }': true,
    'roles.a.grants = "p"': true,
    'revision = "1"': false,
    'routes."/a" = "p"': false,
    'routes."GET /a" = []': false,
    'routes."GET /a" = {}': false,
    'routes."GET /a" = { require = "p", on_deny = "show" }': false,
    'guards."/a" = "public"': false,
    "settings.encoded_slashes = true": false,
    'apps.wiki.routes."GET /a" = { public = true, same_origin = true, cache = "shared" }': true,
    'apps."a b".routes = {}': false,
    'routes."GET /a" = { public = true, require = "p" }': false,
    'guards."/a" = { public = true }': false,
    'conditions.a = { claim = "/a", values = [1, "b"] }': true,
    'conditions.a = { claim = "/a" }': false,
    'conditions.a = { acr = "a", signed_in_within = 5 }': false,
    "rate_limits.a = { requests = 1, seconds = 1 }": true,
    "rate_limits.a = { requests = 0, seconds = 1 }": false,
    'roles.a = {}\nmembers."*@a.example" = { roles = "a", until = 2030-01-31T00:00:00Z }': true,
    'roles.a = {}\nmembers."*@*.example" = "a"': false,
  };
  for (const [line, valid] of Object.entries(cases)) {
    const text = `permissions.p = ""\n${line}`;
    assert.deepEqual([validate(parse(text)), compilerErrors(text).length === 0], [valid, valid], line);
  }
});
