// What became of the changes that were made from this page.

import { type Change, changes, dismiss } from "../gate/changes.ts";
import { Notice } from "./basics.tsx";
import { Icon } from "./icons.tsx";
import { Clause, count, sentence } from "./words.tsx";

function progress({ stage, spreadSeconds }: Change): string {
  if (stage === "queued") return "Stored, and waiting to be written to KV.";
  if (stage === "failing")
    return "Stored, but KV is not taking it, so it has no effect yet. The gate keeps trying.";
  const spread = spreadSeconds
    ? ` It usually holds everywhere within ${count(spreadSeconds, "second")}.`
    : "";
  return `Written to KV.${spread}`;
}

const TONES = { written: "good", queued: "info", failing: "bad" } as const;

export function Receipts() {
  return (
    <div class="receipts" role="status" aria-label="Your changes">
      {changes.use().map((change) => (
        <div key={change.id}>
          <Notice tone={TONES[change.stage]} title={change.done}>
            <p>{progress(change)}</p>
            {change.warnings.map((warning) => (
              <p key={warning}>
                <Clause text={sentence(warning)} />
              </p>
            ))}
          </Notice>
          <button type="button" class="bare" aria-label="Dismiss" onClick={() => dismiss(change.id)}>
            <Icon name="no" />
          </button>
        </div>
      ))}
    </div>
  );
}
