// Runs in the Worker, around the folder's own entry module, under `edgegate dev` alone.

/** Carries the client's `Host` to a relay, since `fetch` takes that header from the URL. */
export const HOST_HEADER = "x-edgegate-dev-host";
/** Answers with the revision of the table in local KV, or null. */
export const PUBLISHED_PATH = "/.edgegate/dev/published";

export interface Overrides {
  variables: Record<string, unknown>;
  /** The address of the relay that takes the place of each binding. */
  relays: Record<string, string>;
}

interface Env {
  POLICY?: { get(key: string, type: "json"): Promise<{ revision?: number } | null> };
}

interface Handler {
  fetch(request: Request, env: Env, context: unknown): Response | Promise<Response>;
}

export function forDevelopment(gate: Handler, { variables, relays }: Overrides): Handler {
  const bindings = Object.entries(relays).map(([name, relay]) => [name, bindingTo(relay)]);
  // The gate reads its settings again whenever it is given another object.
  let last: { given: Env; local: Env } | undefined;
  return {
    ...gate,
    fetch(request, env, context) {
      if (new URL(request.url).pathname === PUBLISHED_PATH) return publishedRevision(env);
      if (last?.given !== env) {
        // The deployed ADMIN_HOST is not this machine, and would take no session from the development issuer.
        const local = { ...env, ...variables, ...Object.fromEntries(bindings), ADMIN_HOST: null };
        last = { given: env, local };
      }
      return gate.fetch(request, last.local, context);
    },
  };
}

function bindingTo(relay: string): { fetch: typeof fetch } {
  return {
    fetch(target, init) {
      const request = new Request(target, init);
      const { origin, host } = new URL(request.url);
      const relayed = new Request(relay + request.url.slice(origin.length), request);
      relayed.headers.set(HOST_HEADER, host);
      return fetch(relayed);
    },
  };
}

async function publishedRevision(env: Env): Promise<Response> {
  const table = await env.POLICY?.get("policy", "json").catch(() => null);
  return Response.json(table?.revision ?? null);
}
