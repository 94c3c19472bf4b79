// Runs `crates/console` off the page's thread, so that a large comparison freezes nothing.

interface Exports {
  memory: WebAssembly.Memory;
  reserve(length: number): void;
  message(): number;
  answer(): number;
}

let engine: Promise<WebAssembly.WebAssemblyInstantiatedSource>;

// The first message is the module, and each later one a question.
addEventListener("message", async ({ data }: MessageEvent<ArrayBuffer | { id: number; query: object }>) => {
  if (data instanceof ArrayBuffer) {
    engine = WebAssembly.instantiate(data);
    return;
  }
  try {
    postMessage({ id: data.id, ...ask((await engine).instance.exports as unknown as Exports, data.query) });
  } catch (error) {
    postMessage({ id: data.id, error: `the engine failed (${error}); reload the page` });
  }
});

function ask({ memory, reserve, message, answer }: Exports, query: object): object {
  const question = new TextEncoder().encode(JSON.stringify(query));
  // A call may grow the memory, which replaces its buffer.
  const view = (length: number) => new Uint8Array(memory.buffer, message() >>> 0, length);
  reserve(question.length);
  view(question.length).set(question);
  return JSON.parse(new TextDecoder().decode(view(answer())));
}
