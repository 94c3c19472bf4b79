// Changes to the table in force. Each shows its comparison first, and holds only for the tables that were compared.

import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { compare, loadTable, type Table } from "../../engine/client.ts";
import type { Query } from "../../gate/api.ts";
import { change } from "../../gate/changes.ts";
import type { Status } from "../../gate/types.ts";
import { FormDialog } from "../../ui/dialog.tsx";
import { Failure } from "../../ui/failure.tsx";
import { Loaded, useResult } from "../../ui/loading.tsx";
import { Differences } from "./comparison.tsx";

type Shadow = NonNullable<Status["shadow"]>;

interface ReviewProps {
  title: string;
  deed: string;
  other: ["policy" | "shadow", Query?];
  submit: (live: Table, force: boolean) => Promise<unknown>;
  children: ComponentChildren;
}

function Review({ other, submit, children, ...frame }: ReviewProps) {
  const [tries, setTries] = useState(0);
  const tables = useResult(() => Promise.all([loadTable("policy"), loadTable(...other)]), [tries]);
  const pair = tables.value;
  const comparison = useResult(async () => pair && compare(...pair), [pair]);
  const busy = tables.busy || comparison.busy;
  // Tables that are too intricate to compare must not stand in the way of a rollback, so that error does not block.
  return (
    <FormDialog
      {...frame}
      wide
      danger
      waits={busy || !pair}
      submit={async (force) => pair && submit(pair[0], force)}
    >
      <p>{children}</p>
      {tables.error !== undefined && <Failure error={tables.error} retry={() => setTries(tries + 1)} />}
      <Loaded of={{ ...comparison, busy }} doing="Comparing with the policy in force" exact>
        {(comparison) => comparison && <Differences of={comparison} />}
      </Loaded>
    </FormDialog>
  );
}

export function Rollback({ revision }: { revision: number }) {
  const submit = (live: Table, force: boolean) =>
    change(
      `The rules of revision ${revision} are back`,
      "POST",
      "rollback",
      { if_revision: live.revision, force },
      { revision },
    );
  return (
    <Review
      title={`Roll back to revision ${revision}?`}
      deed="Roll back"
      other={["policy", { revision }]}
      submit={submit}
    >
      Its rules come back under a new revision number. Change the policy file to match, or its next publish
      undoes this.
    </Review>
  );
}

export function Promote({ shadow: { id, revision } }: { shadow: Shadow }) {
  const submit = (live: Table, force: boolean) =>
    change(`Revision ${revision} is in force`, "POST", "shadow/promote", {
      if_revision: live.revision,
      if_shadow: id,
      force,
    });
  return (
    <Review title={`Promote revision ${revision}?`} deed="Put it in force" other={["shadow"]} submit={submit}>
      The shadow takes the place of the policy in force, with these effects.
    </Review>
  );
}

export function DropShadow({ shadow: { id, revision } }: { shadow: Shadow }) {
  const submit = () => change("The shadow is dropped", "DELETE", "shadow", { if_shadow: id });
  return (
    <Review title={`Drop revision ${revision}?`} deed="Drop the shadow" other={["shadow"]} submit={submit}>
      Its trial ends, and the policy in force stays as it is. This is what it would have changed.
    </Review>
  );
}
