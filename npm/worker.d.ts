// The package's public types. They stand alone, so that a project needs no particular Workers types.

export interface Gate {
  fetch(
    request: Request,
    env: object,
    context: { waitUntil(promise: Promise<unknown>): void },
  ): Response | Promise<Response>;
}

/**
 * The Worker, for the entry module's default export.
 *
 * @param table The text that `edgegate compile` prints. If it is missing or broken, every request gets a 503.
 */
export function createGate(table: string): Gate;

/** The Durable Object behind the admin endpoints. Export it from the entry module, and bind it as `CONTROL`. */
export class Control {
  private constructor();
}

/** The Durable Object that counts rate limits. Export it from the entry module, and bind it as `LIMITER`. */
export class Limiter {
  private constructor();
}
