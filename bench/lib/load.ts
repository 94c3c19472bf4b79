// Sends requests, checks their status, and sums the results up.

import { Agent, request } from "node:http";

const CONNECTIONS = 8;
/** What Chrome sends with a script's request, and what Cloudflare adds. */
export const HEADERS = {
  accept: "application/json",
  "accept-encoding": "gzip, br",
  "accept-language": "en-GB,en;q=0.9",
  "cf-connecting-ip": "203.0.113.7",
  "cf-ipcountry": "DE",
  "cf-ray": "8f3b2c1d4e5a6b70",
  "cf-visitor": '{"scheme":"https"}',
  "x-forwarded-proto": "https",
  "x-real-ip": "203.0.113.7",
  referer: "https://app.example.com/agents",
  "sec-fetch-dest": "empty",
  "sec-fetch-mode": "cors",
  "sec-fetch-site": "same-origin",
  "user-agent":
    "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/156.0.0.0 Safari/537.36",
};
const agent = new Agent({ keepAlive: true, timeout: 4000 });

export interface Probe {
  path: string;
  status: number;
}

export const ALLOWED: Probe = { path: "/api/v2/agents/42", status: 200 };
export const REFUSED: Probe = { path: "/api/v2/users/42", status: 403 };

/** One request for each token. Any other status than the expected one ends the run. */
export async function load(port: number, { path, status }: Probe, tokens: string[]): Promise<void> {
  const pending = tokens.values();
  const connection = async () => {
    for (const token of pending) {
      const headers = { ...HEADERS, authorization: `Bearer ${token}` };
      const got = await new Promise((resolve, reject) => {
        const sent = request({ host: "127.0.0.1", port, path, headers, agent }, (response) =>
          response.resume().on("end", () => resolve(response.statusCode)),
        );
        sent.on("error", reject).end();
      });
      if (got !== status) throw new Error(`${path} gave ${got}, not ${status}`);
    }
  };
  await Promise.all(Array.from({ length: CONNECTIONS }, connection));
}

export function quantile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.round((values.length - 1) * share)] ?? Number.NaN;
}

/** The median of the round-by-round ratios, with the middle half of them. */
export function ratio(ours: number[], theirs: number[]): string {
  const ratios = ours.map((value, round) => value / (theirs[round] ?? Number.NaN));
  const [low, median, high] = [0.25, 0.5, 0.75].map((share) => quantile(ratios, share).toFixed(2));
  return `${median} (${low} to ${high})`;
}

/** The order of the sides in one round, so that none is always first. */
export function rotated<Side>(sides: Side[], round: number): Side[] {
  const first = round % sides.length;
  return [...sides.slice(first), ...sides.slice(0, first)];
}
