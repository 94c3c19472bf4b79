// The engine's explanation of one decision.

import type { ComponentChildren } from "preact";
import { useEffect, useRef } from "preact/hooks";
import type { AppliedRule, Explanation } from "../../engine/types.ts";
import { Badge, Chips, Notice, Row } from "../../ui/basics.tsx";
import { Icon } from "../../ui/icons.tsx";
import { Clause, capital, sentence } from "../../ui/words.tsx";

export function Verdict({ of: answer }: { of: Explanation }) {
  const { allowed, status, code, reason, request, app, members = [], rate_limits = [] } = answer;
  const top = useRef<HTMLDivElement>(null);
  // On a phone, the answer is below the form.
  useEffect(() => void top.current?.scrollIntoView({ block: "nearest" }), []);
  return (
    <>
      <div ref={top}>
        <Notice tone={allowed ? "good" : "bad"} title={allowed ? "Allowed" : `Refused: ${status} ${code}`}>
          <p>
            <code>{request}</code> {app && `in the app ${app}`}
          </p>
          {reason && (
            <p>
              <Clause text={sentence(reason)} />
            </p>
          )}
          {rate_limits.length > 0 && <p>It counts towards the rate limit {rate_limits.join(" and ")}.</p>}
        </Notice>
      </div>
      <ul class="rows">
        {members.map(({ key, gives, lapsed }) => (
          <Row key={key} actions={lapsed && <Badge tone="warn">Has lapsed</Badge>}>
            <p class="title">
              Member <code>{key}</code>
            </p>
            <p class="quiet">Gets {gives}</p>
          </Row>
        ))}
        {answer.rules.map((rule) => (
          <Rule key={`${rule.kind} ${rule.key}`} of={rule} />
        ))}
      </ul>
      {answer.passing_roles.length > 0 && (
        <p>
          Roles that would pass: <Chips of={answer.passing_roles} />
        </p>
      )}
      {answer.notes.map((note) => (
        <Notice key={note} tone="plain">
          <Clause text={sentence(note)} />
        </Notice>
      ))}
    </>
  );
}

function Rule({
  of: { kind, key, rule, other_reading, refusal, permissions, conditions = [] },
}: {
  of: AppliedRule;
}) {
  return (
    <Row>
      <p class="title">
        {capital(kind)} <code>{key}</code>{" "}
        <Badge tone={refusal ? "bad" : "good"}>{refusal ? "Not met" : "Met"}</Badge>
      </p>
      <p class="quiet">
        Rule: {rule}
        {other_reading && ". It applies because an origin could read the request this way."}
      </p>
      {permissions.map(({ name, held, why, roles }) => (
        <Fact key={name} name={name} holds={held}>
          <Clause text={why ?? (held ? "held" : "missing")} />
          {!held && (roles.length > 0 ? `; held by ${roles.join(", ")}` : "; no role has it")}
        </Fact>
      ))}
      {conditions.map(({ name, met, saw }) => (
        <Fact key={name} name={name} holds={met}>
          {met ? "holds" : "fails"}: saw <Clause text={saw} />
        </Fact>
      ))}
    </Row>
  );
}

function Fact({ name, holds, children }: { name: string; holds: boolean; children: ComponentChildren }) {
  return (
    <p class={`fact ${holds ? "good" : "bad"}`}>
      <Icon name={holds ? "yes" : "no"} />
      <span>
        <code>{name}</code> {children}
      </span>
    </p>
  );
}
