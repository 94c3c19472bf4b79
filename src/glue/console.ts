// The console's files, which scripts/lib/console.ts has put into the WASM module. `src/api/console` decides who gets one.

import module from "./index.wasm";

/** `head` is an empty response with the headers to send. */
export function consoleFile(name: string, request: Request, head: Response): Response {
  const [gzipped] = WebAssembly.Module.customSections(module, `console/${name}`);
  if (!gzipped) throw new Error(`the module lacks the console's ${name}`);
  const headers = new Headers(head.headers);
  // A gzip file ends in its content's checksum and length.
  const tag = `"${new DataView(gzipped).getBigUint64(gzipped.byteLength - 8).toString(36)}"`;
  headers.set("etag", `W/${tag}`);
  headers.set("cache-control", "private, no-cache");
  headers.append("vary", "accept-encoding");
  if (request.headers.get("if-none-match")?.includes(tag))
    return new Response(null, { status: 304, headers });
  if (!request.headers.get("accept-encoding")?.includes("gzip")) {
    return new Response(new Blob([gzipped]).stream().pipeThrough(new DecompressionStream("gzip")), {
      headers,
    });
  }
  headers.set("content-encoding", "gzip");
  return new Response(gzipped, { headers, encodeBody: "manual" });
}
