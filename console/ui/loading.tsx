// Reading from the gate, and what is shown meanwhile.

import type { ComponentChildren } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { generation, refresh } from "../gate/changes.ts";
import { Failure } from "./failure.tsx";

export interface Loading<T> {
  /** The last value stays while the next is on its way. */
  value?: T;
  error?: unknown;
  busy: boolean;
}

/** Loads again whenever `inputs` change, or anything at the gate may have. */
export function useLoad<T>(load: () => Promise<T>, inputs: unknown[] = []): Loading<T> {
  return useResult(load, [generation.use(), ...inputs]);
}

/** Loads again only when `inputs` change. */
export function useResult<T>(load: () => Promise<T>, inputs: unknown[]): Loading<T> {
  const [state, setState] = useState<{ value?: T; error?: unknown; round?: object }>({});
  const last = useRef({ inputs, round: {} });
  if (inputs.some((input, position) => input !== last.current.inputs[position])) {
    last.current = { inputs, round: {} };
  }
  const { round } = last.current;
  useEffect(() => {
    const isWanted = () => last.current.round === round;
    load().then(
      (value) => isWanted() && setState({ value, round }),
      (error) => isWanted() && setState(({ value }) => ({ value, error, round })),
    );
  }, [round]);
  const busy = state.round !== round;
  return { value: state.value, error: busy ? undefined : state.error, busy };
}

/** `value`, once it has stopped changing. */
export function useSettled<T>(value: T, ms = 250): T {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), ms);
    return () => clearTimeout(timer);
  }, [value, ms]);
  return settled;
}

interface LoadedProps<T> {
  of: Loading<T>;
  /** What is going on, for work that may take a while. */
  doing?: string;
  /** The last value must not be shown while the next is worked out, or if that fails. */
  exact?: boolean;
  children: (value: T) => ComponentChildren;
}

export function Loaded<T>({ of: { value, error, busy }, doing, exact, children }: LoadedProps<T>) {
  const shown = exact && (busy || error) ? undefined : value;
  return (
    <>
      {error !== undefined && <Failure error={error} retry={refresh} />}
      {shown === undefined && busy && (
        <p class="loading" role="status">
          {doing ?? "Loading"}…
        </p>
      )}
      {shown !== undefined && (
        <div class="stack" aria-busy={busy}>
          {children(shown)}
        </div>
      )}
    </>
  );
}
