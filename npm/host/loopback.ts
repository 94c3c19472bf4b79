// Operations for a web server on 127.0.0.1, for a browser to come back to. A run of the command has one.

import { once } from "node:events";
import type { IncomingMessage, Server, ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { finished } from "node:stream/promises";

const MAX_HEAD_BYTES = 128 << 10;

const visits: [IncomingMessage, ServerResponse][] = [];
let server: Server;
let waiting: ServerResponse | undefined;

export async function listen(): Promise<number> {
  const { createServer } = await import("node:http");
  server = createServer({ maxHeaderSize: MAX_HEAD_BYTES }, (request, response) => {
    if (request.method !== "GET") return void response.destroy();
    visits.push([request, response]);
    server.emit("visit");
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return (server.address() as AddressInfo).port;
}

export async function nextVisit(milliseconds: number): Promise<string | undefined> {
  waiting?.destroy();
  if (visits.length === 0) {
    await once(server, "visit", { signal: AbortSignal.timeout(milliseconds) }).catch(() => {});
  }
  const [request, response] = visits.shift() ?? [];
  waiting = response;
  return request?.url;
}

export async function answerVisit(status: number, html: string): Promise<void> {
  const response = waiting;
  waiting = undefined;
  if (!response || response.destroyed) return;
  const headers = {
    "Content-Type": "text/html; charset=utf-8",
    "Cache-Control": "no-store",
    Connection: "close",
  };
  await finished(response.writeHead(status, headers).end(html));
}
