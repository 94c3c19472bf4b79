// Who gains and who loses between two tables, as the engine reports it.

import type { Comparison, Difference, Group } from "../../engine/types.ts";
import { Badge, Chips, Notice, useFew } from "../../ui/basics.tsx";
import { capital, count } from "../../ui/words.tsx";

const MOST_NAMES = 12;

export function Differences({ of: { changes } }: { of: Comparison }) {
  const rank = (change: Difference) => (change.gains.length > 0 ? 0 : change.losses.length > 0 ? 1 : 2);
  const [shown, more] = useFew(
    changes.toSorted((a, b) => rank(a) - rank(b)),
    25,
  );
  if (changes.length === 0) return <Notice tone="good">There is no difference in access.</Notice>;
  const [gains, losses] = (["gains", "losses"] as const).map(
    (side) => changes.filter((it) => it[side].length > 0).length,
  );
  return (
    <>
      <Notice tone={gains ? "warn" : "info"} title={gains ? "Access widens" : "Nobody gains access"}>
        <p>
          {count(changes.length, "change")}: {gains} with a gain, {losses} with a loss.
        </p>
      </Notice>
      <ul class="rows">
        {shown.map((change) => (
          <Entry key={`${change.kind} ${change.name}`} change={change} />
        ))}
      </ul>
      {more}
    </>
  );
}

function Entry({ change: { kind, name, was, now, gains, losses } }: { change: Difference }) {
  const rules = Object.entries({ Was: was, Now: now }).flatMap(([word, rules]) =>
    rules.filter((rule) => rule !== "defined").map((rule) => [word, rule.replace(`${kind} ${name} = `, "")]),
  );
  return (
    <li>
      <div>
        <p class="title">
          {capital(kind.replace("_", " "))} <code>{name}</code>{" "}
          {(was.length === 0) !== (now.length === 0) && (
            <Badge>{was.length === 0 ? "Added" : "Removed"}</Badge>
          )}
        </p>
        {rules.map(([word, rule]) => (
          <p key={`${word} ${rule}`} class="quiet">
            {word}: {rule}
          </p>
        ))}
        <Groups side="gain" groups={gains} />
        <Groups side="loss" groups={losses} />
      </div>
    </li>
  );
}

function Groups({ side, groups }: { side: "gain" | "loss"; groups: Group[] }) {
  const [shown, more] = useFew(groups, 4);
  const verb = side === "gain" ? "gained" : "lost";
  return (
    <>
      {shown.map(({ who, when, what }) => (
        <div key={`${who} ${when}`} class={`effect ${side}`}>
          <p>
            <strong>{who[0] === "possibly" ? `Possibly ${verb}` : `${capital(verb)} by`}</strong>{" "}
            {who[0] !== "possibly" && <Names who={who} />}
            {when && ` (${when})`}
          </p>
          <Chips of={what} most={8} />
        </div>
      ))}
      {more}
    </>
  );
}

function Names({ who }: { who: string[] }) {
  const [shown, more] = useFew(who, MOST_NAMES);
  return (
    <>
      {shown.join(", ")} {more}
    </>
  );
}
