// Bounds the memory of MCP messages that an isolate holds until their origin answers.

/** Six of the largest. Each is in memory twice while it is read and sent on. */
const MAX_BYTES = 24 << 20;
/** Smaller ones always fit, so that large ones cannot shut out ordinary calls. */
const FREE_BYTES = 64 << 10;
/** The runtime drops an abandoned request without a word, so no place is kept for longer. */
const MAX_HOLD_MS = 120_000;

const taken = new Set<Place>();

export class Place {
  #bytes = 0;
  readonly #since = Date.now();

  /** Whether the message may grow to this size. */
  fits(bytes: number): boolean {
    if (bytes <= Math.max(this.#bytes, FREE_BYTES)) return true;
    let total = bytes;
    for (const other of taken) {
      if (other === this || other.#since + MAX_HOLD_MS < Date.now()) taken.delete(other);
      else total += other.#bytes;
    }
    if (total > MAX_BYTES) return false;
    this.#bytes = bytes;
    taken.add(this);
    return true;
  }

  leave(): void {
    taken.delete(this);
  }
}
