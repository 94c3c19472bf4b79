// The pieces that views are laid out with.

import type { ComponentChildren } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { page } from "../gate/page.ts";
import { Icon } from "./icons.tsx";
import { Path } from "./words.tsx";

export type Tone = "good" | "warn" | "bad" | "info" | "plain";

interface Parent {
  children?: ComponentChildren;
}

interface Headed extends Parent {
  title: string;
  lead?: ComponentChildren;
  actions?: ComponentChildren;
}

let isFirstView = true;

export function View({ title, lead, actions, back, children }: Headed & { back?: ComponentChildren }) {
  const heading = useRef<HTMLHeadingElement>(null);
  useEffect(() => {
    document.title = `${title} – ${page.site_name ?? "edgegate"} console`;
    // No page was loaded, so a screen reader would not otherwise learn of the move.
    if (!isFirstView && !document.querySelector("dialog[open]"))
      heading.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
    isFirstView = false;
  }, [title]);
  return (
    <>
      <div class="heading">
        <div>
          {back}
          <h1 ref={heading} tabIndex={-1}>
            {title}
          </h1>
          {lead && <p class="quiet">{lead}</p>}
        </div>
        {actions && <div class="buttons">{actions}</div>}
      </div>
      {children}
    </>
  );
}

export function Card({ title, lead, actions, children }: Headed) {
  return (
    <section class="card" aria-label={title}>
      <div class="heading">
        <div>
          <h2>{title}</h2>
          {lead && <p class="quiet">{lead}</p>}
        </div>
        {actions && <div class="buttons">{actions}</div>}
      </div>
      {children}
    </section>
  );
}

/** One entry of a `<ul class="rows">`. */
export function Row({ actions, children }: Parent & { actions?: ComponentChildren }) {
  return (
    <li>
      <div>{children}</div>
      {actions && <div class="buttons">{actions}</div>}
    </li>
  );
}

export function Badge({ tone = "plain", children }: Parent & { tone?: Tone }) {
  return <span class={`badge ${tone}`}>{children}</span>;
}

const ICONS = { good: "yes", warn: "alert", bad: "alert", info: "info", plain: "info" } as const;

export function Notice({
  tone,
  title,
  alert,
  children,
}: Parent & { tone: Tone; title?: string; alert?: boolean }) {
  return (
    <div class={`notice ${tone}`} role={alert ? "alert" : undefined}>
      <Icon name={ICONS[tone]} />
      <div>
        {title && <strong>{title}</strong>}
        {children}
      </div>
    </div>
  );
}

export function Empty({ title, children }: Parent & { title: string }) {
  return (
    <div class="empty">
      <strong>{title}</strong>
      <p class="quiet">{children}</p>
    </div>
  );
}

/** The first few of a list that may have thousands, and a button for more. */
export function useFew<T>(items: T[], step: number): [T[], ComponentChildren] {
  const [shown, setShown] = useState(step);
  const left = items.length - shown;
  const more = left > 0 && (
    <button type="button" class="link" onClick={() => setShown(shown + Math.max(step, 50))}>
      Show more ({left.toLocaleString("en")} left)
    </button>
  );
  return [items.slice(0, shown), more];
}

export function Chips({ of, most = 12 }: { of: string[]; most?: number }) {
  const [shown, more] = useFew(of, most);
  return (
    <span class="chips">
      {shown.map((name) => (
        <code key={name}>
          <Path text={name} />
        </code>
      ))}
      {more}
    </span>
  );
}
