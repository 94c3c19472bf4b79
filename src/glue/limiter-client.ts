// Calls the `Limiter` object that keeps a caller's count.

/** Changing this, or the hash, starts every count afresh. */
const OBJECTS = 64;
const TIMEOUT_MS = 5_000;

interface Limiters {
  getByName(name: string): { count(key: string, ask: string): Promise<string> };
}

export async function askLimiter(binding: unknown, key: string, ask: string): Promise<string> {
  let timer: ReturnType<typeof setTimeout> | null = null;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`no answer within ${TIMEOUT_MS / 1000} seconds`)), TIMEOUT_MS);
  });
  try {
    return await Promise.race([(binding as Limiters).getByName(objectOf(key)).count(key, ask), late]);
  } finally {
    clearTimeout(timer);
  }
}

/** FNV-1a. */
function objectOf(key: string): string {
  let hash = 0x811c9dc5;
  for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), 0x01000193);
  return String((hash >>> 16) % OBJECTS);
}
