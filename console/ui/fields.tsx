// Form controls, each with its label and hint.

import type { ComponentChildren } from "preact";
import { useId, useState } from "preact/hooks";
import { useFew } from "./basics.tsx";

/** A longer list of choices gets a filter. */
const MOST_UNFILTERED = 24;

interface Control<T> {
  label: string;
  hint?: ComponentChildren;
  value: T;
  onChange: (value: T) => void;
}

/** A form's values, and the props that tie a control to one of them. */
export function useForm<T extends object>(initial: T) {
  const [values, setValues] = useState(initial);
  const field = <K extends keyof T>(name: K) => ({
    value: values[name],
    onChange: (value: T[K]) => setValues((others) => ({ ...others, [name]: value })),
  });
  return [values, field] as const;
}

interface FieldProps {
  label: string;
  hint?: ComponentChildren;
  children: (ties: { id: string; "aria-describedby"?: string }) => ComponentChildren;
}

function Field({ label, hint, children }: FieldProps) {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {children({ id, "aria-describedby": hint ? `${id}-hint` : undefined })}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

interface TextProps extends Control<string> {
  type?: "text" | "search" | "number" | "date" | "datetime-local";
  inputMode?: "email";
  placeholder?: string;
  required?: boolean;
  readOnly?: boolean;
  autofocus?: boolean;
  min?: string;
}

export function Text({ label, hint, onChange, type = "text", ...rest }: TextProps) {
  return (
    <Field label={label} hint={hint}>
      {(ties) => (
        <input
          {...ties}
          {...rest}
          type={type as "text"}
          autocomplete="off"
          autocapitalize="off"
          spellcheck={false}
          onInput={(event) => onChange(event.currentTarget.value)}
        />
      )}
    </Field>
  );
}

export function Lines({ label, hint, onChange, ...rest }: Control<string> & { placeholder?: string }) {
  return (
    <Field label={label} hint={hint}>
      {(ties) => (
        <textarea {...ties} {...rest} rows={2} onInput={(event) => onChange(event.currentTarget.value)} />
      )}
    </Field>
  );
}

export function Select({ label, hint, value, onChange, options }: Control<string> & { options: string[][] }) {
  return (
    <Field label={label} hint={hint}>
      {(ties) => (
        <select {...ties} value={value} onChange={(event) => onChange(event.currentTarget.value)}>
          {options.map(([id, title]) => (
            <option key={id} value={id}>
              {title ?? id}
            </option>
          ))}
        </select>
      )}
    </Field>
  );
}

/** Each option is a value, a title and what it means. */
export function Radios({ label, value, onChange, options }: Control<string> & { options: string[][] }) {
  const name = useId();
  return (
    <fieldset class="radios">
      <legend>{label}</legend>
      {options.map(([id = "", title, meaning]) => (
        <label key={id}>
          <input type="radio" name={name} checked={id === value} onChange={() => onChange(id)} />
          <span>
            {title}
            <small>{meaning}</small>
          </span>
        </label>
      ))}
    </fieldset>
  );
}

/** Permissions that begin alike, such as `doc:read` and `doc:write`, share a line. */
const area = (name: string) => name.slice(0, name.indexOf(":") + 1);

/** Any number of `options`. A chosen name that is not among them is shown too, so that it can be taken away. */
export function Choices({
  label,
  hint,
  value,
  onChange,
  options,
}: Control<string[]> & { options: string[] }) {
  const [filter, setFilter] = useState("");
  const [chosenAtFirst] = useState(value);
  const all = [...new Set([...options, ...chosenAtFirst, ...value])];
  const found = all.filter((name) => name.toLowerCase().includes(filter.trim().toLowerCase()));
  const [shown, more] = useFew(found, 150);
  const toggle = (name: string) =>
    onChange(value.includes(name) ? value.filter((other) => other !== name) : [...value, name]);
  return (
    <fieldset>
      <legend>{label}</legend>
      {all.length > MOST_UNFILTERED && (
        <input
          type="search"
          aria-label={`Filter ${label.toLowerCase()}`}
          placeholder={`Filter ${all.length.toLocaleString("en")} names`}
          value={filter}
          onInput={(event) => setFilter(event.currentTarget.value)}
          onKeyDown={(event) => event.key === "Enter" && event.preventDefault()}
        />
      )}
      <div class="choices">
        {[...Map.groupBy(shown, area)].map(([area, names]) => (
          <div key={area}>
            {names.map((name) => (
              <label key={name}>
                <input type="checkbox" checked={value.includes(name)} onChange={() => toggle(name)} />
                {name}
              </label>
            ))}
          </div>
        ))}
        {more}
      </div>
      {filter && found.length === 0 && <small>No name has “{filter}” in it.</small>}
      {hint && <small>{hint}</small>}
    </fieldset>
  );
}
