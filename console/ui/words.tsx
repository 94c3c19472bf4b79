// Numbers, clauses and times, as a person reads them.

export const ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;

const exact = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
const relative = new Intl.RelativeTimeFormat("en");
const UNITS = [
  ["day", 86_400],
  ["hour", 3_600],
  ["minute", 60],
] as const;

export function count(number: number, noun: string, plural = `${noun}s`): string {
  return `${number.toLocaleString("en")} ${number === 1 ? noun : plural}`;
}

export function capital(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** The gate words its reasons as clauses. */
export function sentence(clause: string): string {
  return capital(clause) + (/[.?!]$/.test(clause) ? "" : ".");
}

/** Shows what the engine puts between backticks as code. */
export function Clause({ text }: { text: string }) {
  return (
    <>{text.split("`").map((part, position) => (position % 2 ? <code key={position}>{part}</code> : part))}</>
  );
}

/** May be broken before each slash. */
export function Path({ text }: { text: string }) {
  return (
    <>{text.split(/(?=\/)/).flatMap((part, position) => [position > 0 && <wbr key={position} />, part])}</>
  );
}

/** In the viewer's time zone. */
export function moment(time: string | Date): string {
  return exact.format(new Date(time));
}

export function fromNow(time: string): string {
  const seconds = (Date.parse(time) - Date.now()) / 1000;
  const [unit, size] = UNITS.find(([, size]) => Math.abs(seconds) >= size * 1.5) ?? UNITS[2];
  if (Math.abs(seconds) < 45) return seconds > 1 ? "in a moment" : "just now";
  return relative.format(Math.round(seconds / size), unit);
}

export function Time({ at }: { at: string }) {
  return <time dateTime={at}>{moment(at)}</time>;
}

/** RFC 3339, in whole seconds. */
export function stamp(time: Date): string {
  return time.toISOString().replace(/\.\d+Z$/, "Z");
}

/** Words that are separated by commas or white space. */
export function names(text: string): string[] {
  return text.split(/[\s,]+/).filter(Boolean);
}
