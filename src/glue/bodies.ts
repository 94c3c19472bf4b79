/** A whole body, or `null` as soon as it is known to be larger than `limit`, or not to fit. */
export async function readLimited(
  message: Request | Response,
  limit: number,
  fits = (_bytes: number): boolean => true,
): Promise<Uint8Array | null> {
  const declared = Number(message.headers.get("content-length")) || 0;
  if (declared > limit || !fits(declared)) return null;
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of message.body?.values({ preventCancel: true }) ?? []) {
    length += chunk.length;
    if (length > limit || !fits(length)) return null;
    chunks.push(chunk);
  }
  const whole = new Uint8Array(length);
  let offset = 0;
  for (const chunk of chunks) {
    whole.set(chunk, offset);
    offset += chunk.length;
  }
  return whole;
}
