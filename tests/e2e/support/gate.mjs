// The built Worker on real workerd, with real local KV, an origin and an issuer.

import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import path from "node:path";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { startIssuer } from "./issuer.mjs";
import { eventually, send, startOrigin } from "./servers.mjs";

export const ROOT = path.resolve(import.meta.dirname, "../../..");
export const NATIVE_CLI = path.join(ROOT, "target/debug/edgegate");
export const PORTABLE_CLI = path.join(ROOT, "build/command/edgegate.js");
export const CLI = process.env.EDGEGATE_BIN ?? (process.env.EDGEGATE_QUICK ? NATIVE_CLI : PORTABLE_CLI);

const BUILD = path.join(ROOT, "build");
const [, COMPATIBILITY_DATE] = readFileSync(path.join(ROOT, "wrangler.toml"), "utf8").match(
  /^compatibility_date = "(.+)"/m,
);

/** A policy's text as a table for KV, by default with a revision that outranks the compiled one. */
export function compile(policy, revision = 100) {
  const input = `revision = ${revision}\n${policy.replace(/^revision\s*=.*$/m, "")}`;
  return execFileSync(CLI, ["compile", "-"], { input, encoding: "utf8", maxBuffer: 1 << 26 });
}

export const samplePolicy = (name) => readFileSync(path.join(ROOT, "policy", `${name}.toml`), "utf8");

/**
 * Options:
 * - `policy`: TOML for the KV key `policy`. `kv`: other keys; `false` leaves the binding out.
 * - `vars`: variables and secrets. `issuerSettings`: more keys for the default issuer.
 * - `issuer`, `origin`: servers to use in place of new ones; they are closed with the gate.
 * - `faulty`: runs behind faulty-entry.js, which `gate.faults` drives. `entry`: another entry module's source.
 * - `worker`, `workers`, `shared`: more Miniflare options for the gate, other Workers, and the runtime.
 */
export async function startGate(options = {}) {
  const { policy, kv = {}, vars = {}, issuerSettings, faulty, worker, workers = [], shared } = options;
  const issuer = options.issuer ?? (await startIssuer());
  const origin = options.origin ?? (await startOrigin());
  const entry = faulty
    ? readFileSync(path.join(import.meta.dirname, "faulty-entry.js"), "utf8")
    : options.entry;
  const bindings = { ORIGIN: origin.url, ISSUERS: [issuer.settings(issuerSettings)], ...vars };
  const lines = [];
  const runtime = new Miniflare(
    convertV4MiniflareOptions({
      host: "127.0.0.1",
      cf: false,
      handleStructuredLogs: ({ message }) => lines.push(message),
      ...shared,
      workers: [
        {
          name: "gate",
          compatibilityDate: COMPATIBILITY_DATE,
          modulesRoot: BUILD,
          modules: [
            ...(entry ? [{ type: "ESModule", path: path.join(BUILD, "entry.js"), contents: entry }] : []),
            { type: "ESModule", path: path.join(BUILD, "index.js") },
            { type: "CompiledWasm", path: path.join(BUILD, "index.wasm") },
          ],
          bindings: JSON.parse(JSON.stringify(bindings)),
          kvNamespaces: kv ? ["POLICY"] : [],
          // Straight to the Worker: Miniflare's own entry would tidy paths and headers first.
          unsafeDirectSockets: [{ host: "127.0.0.1" }],
          ...worker,
        },
        ...workers.map((other) => ({ compatibilityDate: COMPATIBILITY_DATE, ...other })),
      ],
    }),
  );
  const close = () => Promise.all([runtime.dispose(), issuer.close(), origin.close()]);
  try {
    const url = (await runtime.unsafeGetDirectURL("gate")).origin;
    const namespace = kv ? await runtime.getKVNamespace("POLICY", "gate") : undefined;
    const put = (key, value) =>
      namespace.put(
        key,
        typeof value === "string" || value instanceof Uint8Array ? value : JSON.stringify(value),
      );
    for (const [key, value] of Object.entries({ ...(policy && { policy: compile(policy) }), ...kv })) {
      await put(key, value);
    }
    const events = () => lines.filter((line) => line.startsWith("{")).map((line) => JSON.parse(line));
    return {
      url,
      runtime,
      issuer,
      origin,
      kv: namespace,
      put,
      close,
      /** Every line that the Worker has logged, and those that are JSON events. */
      lines,
      events,
      /** Waits for the first event with these fields. */
      event: (fields) =>
        eventually(() => {
          const found = events().find((event) =>
            Object.entries(fields).every(([key, value]) => event[key] === value),
          );
          if (!found)
            throw new Error(`no event has ${JSON.stringify(fields)} in:\n${lines.slice(-20).join("\n")}`);
          return found;
        }, 10_000),
      token: (claims, signing) => issuer.token(claims, signing),
      send: (line, request) => send(url, line, request),
      /** Such as "200" or "403 no_route". */
      outcome: async (line, request) => (await send(url, line, request)).outcome,
      /** Changes the faults, and gives the KV keys read since the last call. */
      faults: async (json = {}) => (await send(url, "POST /__faults", { json })).json.kvReads,
    };
  } catch (error) {
    await close();
    throw error;
  }
}

/** A gate that is closed when the test ends. */
export async function gateFor(test, options) {
  const gate = await startGate(options);
  test.after(gate.close);
  return gate;
}
