// HTTPS through a proxy, chosen by the same variables as in the native build.

import { once } from "node:events";
import type { Duplex } from "node:stream";

const VARIABLES = ["ALL_PROXY", "all_proxy", "HTTPS_PROXY", "https_proxy", "HTTP_PROXY", "http_proxy"];

export function proxyFor(host: string): URL | undefined {
  const { NO_PROXY, no_proxy } = process.env;
  const exceptions = (NO_PROXY ?? no_proxy ?? "").toLowerCase().split(",");
  if (exceptions.some((exception) => covers(exception.trim(), host))) return undefined;
  const address = VARIABLES.map((name) => process.env[name]).find((value) => value && !/^socks/i.test(value));
  return address ? new URL(address.includes("://") ? address : `http://${address}`) : undefined;
}

function covers(exception: string, host: string): boolean {
  if (/^[*.]/.test(exception)) return host.endsWith(exception.replace("*", ""));
  if (/[*.]$/.test(exception)) return host.startsWith(exception.replace("*", ""));
  return host === exception;
}

/** A TLS connection to the target, whose bytes the proxy passes on unread. */
export async function tunnel(proxy: URL, target: URL, signal: AbortSignal): Promise<Duplex> {
  const [{ connect }, { isIP }] = [await import("node:tls"), await import("node:net")];
  const client = await (proxy.protocol === "https:" ? import("node:https") : import("node:http"));
  const authority = `${target.hostname}:${target.port || 443}`;
  const credentials = Buffer.from(decodeURIComponent(`${proxy.username}:${proxy.password}`)).toString(
    "base64",
  );
  const headers = {
    host: authority,
    ...(proxy.username && { "proxy-authorization": `Basic ${credentials}` }),
  };
  const request = client.request(proxy.origin, { method: "CONNECT", path: authority, headers, signal });
  const [{ statusCode }, socket] = await once(request.end(), "connect");
  if (statusCode !== 200) {
    socket.destroy();
    throw new Error(`the proxy answered ${statusCode}`);
  }
  const host = target.hostname.replace(/^\[|\]$/g, "");
  return connect({ socket, host, servername: isIP(host) ? undefined : host });
}
