// Calls to the admin endpoints.

export type Query = Record<string, string | number | boolean | null | undefined>;

/** A call that the gate refused, or that got no answer from it. */
export class Refusal extends Error {
  /** 0 where there was no answer. */
  readonly status: number;
  readonly code: string;
  readonly requestId: string | undefined;
  /** What a step-up asks of the next sign-in. */
  readonly challenge: Query;

  constructor(status: number, problem: { code?: string; detail?: string; request_id?: string }, header = "") {
    super(problem.detail ?? `The answer had status ${status}, and did not come from the gate.`);
    this.status = status;
    this.code = problem.code ?? "";
    this.requestId = problem.request_id;
    const asked = [...header.matchAll(/\b(acr_values|max_age)="([^"]*)"/g)];
    this.challenge = Object.fromEntries(asked.map(([, name, value]) => [name, value]));
  }
}

/** What is empty, false or missing is left out. */
export function withQuery(path: string, query: Query = {}): string {
  const given = Object.entries(query).filter(([, value]) => value || value === 0);
  const text = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
  return text ? `${path}?${text}` : path;
}

/** A tag for paths, in which each value is one segment. */
export function path(parts: TemplateStringsArray, ...values: string[]): string {
  return String.raw(parts, ...values.map(encodeURIComponent));
}

export async function request(url: string, init: RequestInit = {}): Promise<Response> {
  const response = await fetch(url, { ...init, redirect: "manual" }).catch(() => {
    throw new Refusal(0, { detail: "The gate did not answer." });
  });
  if (response.ok) return response;
  // A sign-in service in front of the gate answers an expired session with a redirect.
  if (response.type === "opaqueredirect") throw new Refusal(401, { detail: "Your sign-in has expired." });
  const problem = await response.json().catch(() => ({}));
  throw new Refusal(response.status, problem, response.headers.get("www-authenticate") ?? "");
}

function call(method: string, endpoint: string, query?: Query, body?: object): Promise<Response> {
  const content = body && { body: JSON.stringify(body), headers: { "content-type": "application/json" } };
  return request(withQuery(`/.edgegate/admin/${endpoint}`, query), { method, ...content });
}

export async function send<T>(method: string, endpoint: string, query?: Query, body?: object): Promise<T> {
  return (await call(method, endpoint, query, body)).json();
}

export function get<T>(endpoint: string, query?: Query): Promise<T> {
  return send("GET", endpoint, query);
}

export async function getText(endpoint: string, query?: Query): Promise<string> {
  return (await call("GET", endpoint, query)).text();
}
