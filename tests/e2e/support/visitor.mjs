// A browser reduced to its cookies and redirects, so that a test can stop and change any step.

import assert from "node:assert/strict";
import { signInGateFor } from "./provider.mjs";
import { send } from "./servers.mjs";

export const SESSION = "__Host-edgegate";
export const REFRESH = "__Host-edgegate-refresh";
export const NAVIGATION = { "sec-fetch-mode": "navigate", "sec-fetch-site": "none" };

/** Keeps cookies and follows redirects. `cookies` are those of the gate. */
export function visitor(gate) {
  const jars = { "127.0.0.1": new Map(), localhost: new Map() };
  async function request(address, { method = "GET", headers, body } = {}) {
    const url = new URL(address, gate.url);
    const jar = jars[url.hostname];
    const cookie = [...jar].map((pair) => pair.join("=")).join("; ");
    const line = `${method} ${url.pathname}${url.search}`;
    const response = await send(url.origin, line, {
      headers: { ...(cookie && { cookie }), ...headers },
      body,
    });
    for (const line of response.headers["set-cookie"] ?? []) {
      const [, name, value] = line.match(/^([^=]+)=([^;]*)/);
      if (value) jar.set(name, value);
      else jar.delete(name);
    }
    const { location } = response.headers;
    return { ...response, url: url.href, next: location && new URL(location, url).href };
  }
  /** Gives the last response, or the first whose redirect matches `stopBefore`. */
  async function navigate(address, { user = "ann", stopBefore } = {}) {
    let response = { next: address };
    for (let hops = 0; response.next && !stopBefore?.test(response.next); hops++) {
      assert.ok(hops < 10, "a redirect loop");
      const form = response.next.includes("/interaction/") && {
        method: "POST",
        body: `action=login&user=${user}`,
      };
      response = await request(response.next, { headers: NAVIGATION, ...form });
    }
    return response;
  }
  const untilCallback = async (address = "/docs/1") =>
    (await navigate(address, { stopBefore: /callback\?code/ })).next;
  return { cookies: jars["127.0.0.1"], request, navigate, untilCallback };
}

/** As `signInGateFor`, with the visitor `ann` signed in. */
export async function signedIn(t, options) {
  const world = await signInGateFor(t, options);
  const ann = visitor(world.gate);
  assert.equal((await ann.navigate("/docs/1")).status, 200);
  return { ...world, ann };
}
