// Real HTTP servers and a raw client, all on loopback.

import { once } from "node:events";
import http from "node:http";
import { setTimeout as sleep } from "node:timers/promises";

/** Starts a server on a free port. */
export async function listen(handler) {
  const server = http.createServer({ maxHeaderSize: 1 << 17 }, handler);
  // Longer than any pause in a test, so that the gate never reuses a connection as it closes.
  server.keepAliveTimeout = 600_000;
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  return {
    server,
    url: `http://127.0.0.1:${port}`,
    async close() {
      server.closeAllConnections();
      await new Promise((resolve) => server.close(resolve));
    },
    /** Listens again on the same port after `close`. */
    reopen: () => once(server.listen(port, "127.0.0.1"), "listening"),
  };
}

/** An origin that records each request in `seen` and echoes it as JSON, unless `handlers` has its path. */
export async function startOrigin(handlers = {}) {
  const seen = [];
  const origin = await listen(async (request, response) => {
    const record = { method: request.method, url: request.url, headers: request.headers };
    seen.push(record);
    const handler = handlers[request.url.split("?")[0]];
    if (handler) return handler(request, response);
    record.body = Buffer.concat(await request.toArray().catch(() => [])).toString();
    response.setHeader("content-type", "application/json");
    response.end(JSON.stringify(record));
  });
  return { ...origin, seen, handlers };
}

/** Sends exactly this path and these headers, which `fetch` would tidy. `line` is `"GET /x"` or a path. */
export function send(url, line, { token, headers = {}, body, json, signal } = {}) {
  const [method, path] = line.startsWith("/") ? ["GET", line] : line.split(" ");
  const payload = json === undefined ? body : JSON.stringify(json);
  const all = {
    ...(token && { authorization: `Bearer ${token}` }),
    ...(json !== undefined && { "content-type": "application/json" }),
    ...(payload !== undefined && { "content-length": Buffer.byteLength(payload) }),
    ...headers,
  };
  return new Promise((resolve, reject) => {
    const options = { method, path, headers: all, signal, agent: false, maxHeaderSize: 1 << 17 };
    const request = http.request(url, options, (response) => {
      response.toArray().then((chunks) => {
        const bytes = Buffer.concat(chunks);
        const text = bytes.toString();
        const isJson =
          text &&
          /json/.test(response.headers["content-type"] ?? "") &&
          !response.headers["content-encoding"];
        const parsed = isJson ? JSON.parse(text) : undefined;
        const status = response.statusCode;
        // `outcome` is "200", or a refusal's status and code, such as "403 no_route".
        const outcome = parsed?.code ? `${status} ${parsed.code}` : `${status}`;
        resolve({ status, outcome, headers: response.headers, bytes, text, json: parsed });
      }, reject);
    });
    request.on("error", (error) => {
      if (request.res?.complete) return;
      // A refusal of the declared length can close the connection under the upload, and be lost with it.
      if (payload?.length > 1 << 16 && ["EPIPE", "ECONNRESET"].includes(error.code)) {
        resolve(send(url, line, { headers: all, signal: AbortSignal.timeout(20_000) }));
      } else {
        reject(error);
      }
    });
    request.end(payload);
  });
}

/** Repeats `attempt` until it stops throwing, and gives its result. */
export async function eventually(attempt, timeoutMs = 30_000) {
  const deadline = Date.now() + timeoutMs;
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await sleep(50);
    }
  }
}
