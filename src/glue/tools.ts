// Streams an MCP answer through the filter in `src/authz/tools/answers.rs`.

export interface AnswerFilter {
  start(status: number, contentType: string, contentEncoding: string): boolean | undefined;
  push(piece: Uint8Array): Uint8Array | undefined;
  finish(): Uint8Array;
  free(): void;
}

/** They describe the origin's bytes, or would let a cache share one caller's answer. */
const STALE_HEADERS =
  /^(content-(length|encoding|digest|md5)|repr-digest|etag|surrogate-control|(.+-)?cdn-cache-control)$/;

export function filtered(
  response: Response,
  filter: AnswerFilter,
  unreadable: (cause: string) => Response,
): Response {
  const header = (name: string) => response.headers.get(name) ?? "";
  const needed =
    response.body !== null &&
    filter.start(response.status, header("content-type"), header("content-encoding"));
  if (!needed || !response.body) {
    filter.free();
    return needed === undefined ? unreadable("its Content-Encoding cannot be read") : response;
  }

  const body = response.body.pipeThrough(
    new TransformStream<Uint8Array, Uint8Array>({
      transform(piece, stream) {
        const out = filter.push(piece);
        if (!out) {
          filter.free();
          throw new Error("the answer was broken off");
        }
        if (out.length > 0) stream.enqueue(out);
      },
      // The garbage collector would free it too, but cannot see how much it holds.
      cancel: () => filter.free(),
      flush(stream) {
        const out = filter.finish();
        filter.free();
        if (out.length > 0) stream.enqueue(out);
      },
    }),
  );
  const headers = new Headers([...response.headers].filter(([name]) => !STALE_HEADERS.test(name)));
  headers.set("cache-control", "private, no-store, no-transform");
  return new Response(body, { status: response.status, statusText: response.statusText, headers });
}
