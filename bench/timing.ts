import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { text } from "node:stream/consumers";

export interface Timing {
  seconds: number;
  /** The processor time of the processes that the work started. That of the simulated arrays is not in it. */
  processorSeconds: number;
  megabytes: number;
}

export type Contender = () => Promise<Timing>;

const reportPeak = `process.on("exit", () => console.error("peak", process.resourceUsage().maxRSS))`;

/** Times a whole Node process, which must end with `exitCode`. Its environment is nearly empty, so that nothing else slows its start. */
export async function timeNode(
  args: string[],
  { memory = false, cwd = ".", env = {}, exitCode = 0 } = {},
): Promise<Timing> {
  let megabytes = NaN;
  const timing = await timeWork(async () => {
    const preload = memory ? ["--import", `data:text/javascript,${reportPeak}`] : [];
    const child = spawn(process.execPath, [...preload, ...args], { cwd, env: { PATH: process.env.PATH, ...env } });
    const [stdout, stderr] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "close")]);
    if (child.exitCode !== exitCode)
      throw new Error(`node ${args.join(" ")} ended with ${child.exitCode}:\n${(stdout + stderr).slice(-2000)}`);
    megabytes = Number(/^peak (\d+)$/m.exec(stderr)?.[1]) / 1024;
  });
  return { ...timing, megabytes };
}

export async function timeWork(work: () => Promise<unknown>): Promise<Timing> {
  const [started, processorBefore] = [performance.now(), processorSecondsOfChildren()];
  await work();
  const seconds = (performance.now() - started) / 1000;
  return { seconds, processorSeconds: processorSecondsOfChildren() - processorBefore, megabytes: NaN };
}

/** Linux counts the user and system time of ended child processes in fields 16 and 17 of this file, in hundredths of a second. */
function processorSecondsOfChildren(): number {
  const fromThirdField = readFileSync("/proc/self/stat", "utf8")
    .replace(/^.*\) /s, "")
    .split(" ");
  return (Number(fromThirdField[13]) + Number(fromThirdField[14])) / 100;
}

/** The median of each contender's runs. They take turns, so that a slow spell of the machine hits all alike. */
export async function race<Name extends string | number>(
  runs: number,
  contenders: Record<Name, Contender>,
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
