// Loads several servers at the same time, with one `wrk` each. Noise then hits them alike, and a ratio repeats.

import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { HEADERS, type Probe } from "./load.ts";
import { type Running, scratchFile } from "./sides.ts";

/** Sends the tokens of a file in turn, and prints what was sent and what failed. */
const SCRIPT = scratchFile(`
  local requests, sent = {}, 0
  function init(arguments)
    for token in io.lines(arguments[1]) do
      wrk.headers.authorization = "Bearer " .. token
      requests[#requests + 1] = wrk.format()
    end
    sent = tonumber(arguments[2])
  end
  function request()
    sent = sent + 1
    return requests[sent % #requests + 1]
  end
  function done(summary)
    local errors = summary.errors
    print(summary.requests, errors.status, errors.connect + errors.read + errors.write)
  end`);

/** How far each server has come in its tokens, so that a second run does not repeat the first. */
const positions = new WeakMap<Running, number>();

/** The server's CPU time for each request, in microseconds. `tokens` is a file with one on each line. */
export async function costOf(
  server: Running,
  probe: Probe,
  tokens: string,
  seconds: number,
): Promise<number> {
  const headers = Object.entries(HEADERS).flatMap(([name, value]) => ["--header", `${name}: ${value}`]);
  const options = [
    "--threads=1",
    "--connections=8",
    `--duration=${seconds}s`,
    "--timeout=30s",
    `--script=${SCRIPT}`,
  ];
  const url = `http://127.0.0.1:${server.port}${probe.path}`;
  const [before, position] = [server.cpuMicroseconds(), positions.get(server) ?? 0];
  const { stdout } = await promisify(execFile)("wrk", [
    ...options,
    ...headers,
    url,
    "--",
    tokens,
    `${position}`,
  ]);
  const used = server.cpuMicroseconds() - before;
  const [requests = 0, refused, broken] = (stdout.trim().split("\n").at(-1) ?? "").split("\t").map(Number);
  if (!requests || broken || refused !== (probe.status === 200 ? 0 : requests)) throw new Error(stdout);
  positions.set(server, position + requests);
  return used / requests;
}
