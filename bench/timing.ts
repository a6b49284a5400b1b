import { spawn } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";

export interface Timing {
  seconds: number;
  megabytes: number;
}

const reportPeak = `process.on("exit", () => console.error("peak", process.resourceUsage().maxRSS))`;

/** Times a whole Node process, which must succeed. Its environment is nearly empty, so that nothing else slows its start. */
export async function timeNode(args: string[], { memory = false, cwd = ".", env = {} } = {}): Promise<Timing> {
  const started = performance.now();
  const preload = memory ? ["--import", `data:text/javascript,${reportPeak}`] : [];
  const child = spawn(process.execPath, [...preload, ...args], { cwd, env: { PATH: process.env.PATH, ...env } });
  const [stdout, stderr] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "close")]);
  const seconds = (performance.now() - started) / 1000;
  if (child.exitCode !== 0)
    throw new Error(`node ${args.join(" ")} ended with ${child.exitCode}:\n${(stdout + stderr).slice(-2000)}`);
  return { seconds, megabytes: Number(/^peak (\d+)$/m.exec(stderr)?.[1]) / 1024 };
}

export async function timeWork(work: () => Promise<unknown>): Promise<Timing> {
  const started = performance.now();
  await work();
  return { seconds: (performance.now() - started) / 1000, megabytes: NaN };
}

/** The median of each contender's runs. They take turns, so that a slow spell of the machine hits all alike. */
export async function race<Name extends string | number>(
  runs: number,
  contenders: Record<Name, () => Promise<Timing>>,
): Promise<Record<Name, Timing>> {
  const names = Object.keys(contenders) as Name[];
  const timings = new Map(names.map((name) => [name, [] as Timing[]]));
  for (let run = 0; run < runs; run++) {
    for (const name of names) timings.get(name)?.push(await contenders[name]());
  }
  const medians = [...timings].map(([name, all]) => [
    name,
    all.sort((a, b) => a.seconds - b.seconds)[Math.floor(runs / 2)],
  ]);
  return Object.fromEntries(medians) as Record<Name, Timing>;
}
