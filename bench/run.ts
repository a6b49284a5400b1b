// npm run bench [PART...]. The parts are the keys of `parts`; docs/performance.md gives the method.
import { cpus, totalmem } from "node:os";
import { fileURLToPath } from "node:url";
import { runPlaybook } from "../test/helpers/ansible.js";
import { installTarball } from "../test/helpers/engine.js";
import { measureDirectory } from "./directory.js";
import { cli, startBenchFleet, type BenchFleet } from "./fleet.js";
import { driftGate } from "./pulumi.js";
import { race, timeNode, timeWork, type Timing } from "./timing.js";

const bareClient = fileURLToPath(new URL("bare-client.js", import.meta.url));
const concurrency = "64";

const seconds = ({ seconds }: Timing): string => `${seconds.toFixed(seconds < 10 ? 2 : 1)} s`;
const milliseconds = ({ seconds }: Timing): string => `${Math.round(seconds * 1000)} ms`;
const times = (slower: Timing, faster: Timing): number => slower.seconds / faster.seconds;

function row(work: string, measured: string, target = "", met?: boolean): void {
  console.log(`| ${work} | ${measured} | ${target}${met === undefined ? "" : met ? ": met" : ": **missed**"} |`);
}

async function drift(fleet: BenchFleet, count: number): Promise<() => Promise<Timing>> {
  const document = await fleet.documentFor(count);
  return () => timeNode([cli, "drift", "-f", document], { memory: count > 50 });
}

async function bare(fleet: BenchFleet, count: number, connections: number): Promise<() => Promise<Timing>> {
  const list = await fleet.listFor(count);
  return () => timeNode([bareClient, list, concurrency, `${connections}`]);
}

async function againstAnsible(fleet: BenchFleet, count: number, forkCounts: number[], target: number): Promise<void> {
  const { ours, floor } = await race(5, { ours: await drift(fleet, count), floor: await bare(fleet, count, 1) });
  const ansible = (forks: number) => () =>
    timeWork(async () => {
      const options = { ...fleet, arrays: fleet.arrays.slice(0, count), check: true, passwords: false, forks };
      const changed = Object.values(await runPlaybook(options)).flat();
      if (changed.length > 0) throw new Error(`Ansible found changes in ${changed.join(", ")}`);
    });
  const timings = await race(
    count === 1 ? 3 : 1,
    Object.fromEntries(forkCounts.map((forks) => [forks, ansible(forks)])),
  );
  const ranked = Object.entries(timings).sort(([, a], [, b]) => a.seconds - b.seconds);
  const ratio = Math.min(...ranked.map(([, timing]) => times(timing, ours)));
  const theirs = ranked.map(([forks, timing]) => `${seconds(timing)} (forks: ${forks})`).join(", ");
  row(
    `drift, ${count} of them`,
    `${seconds(ours)}; bare client ${seconds(floor)}; Ansible ${theirs}: ${ratio.toFixed(0)}×`,
    `${target}× Ansible`,
    ratio >= target,
  );
}

const parts: Record<string, (fleet: BenchFleet) => Promise<void>> = {
  async start(fleet) {
    const document = await fleet.documentFor(1);
    const { node, ...ours } = await race(21, {
      node: () => timeNode(["-e", "0"]),
      "--help": () => timeNode([cli, "--help"]),
      validate: () => timeNode([cli, "validate", "-f", document]),
    });
    for (const [name, timing] of Object.entries(ours)) {
      const ratio = times(timing, node);
      row(
        name,
        `${milliseconds(timing)}; node -e 0 ${milliseconds(node)}: ${ratio.toFixed(1)}×`,
        "within 3×",
        ratio <= 3,
      );
    }
  },

  async requests(fleet) {
    const requests = fleet.arrays[0]?.requests;
    requests?.clear();
    await (
      await drift(fleet, 1)
    )();
    const logins = requests?.filter(({ path }) => path.endsWith("/login")).map(({ method }) => method);
    const met = (requests?.length ?? Infinity) <= 12 && logins?.join() === "POST,DELETE";
    row("Requests for one array", `${requests?.length}`, "at most 12, with one login and a logout", met);
  },

  async scale(fleet) {
    const { hundred, thousand, ...others } = await race(3, {
      hundred: await drift(fleet, 100),
      thousand: await drift(fleet, 1000),
      1: await bare(fleet, 1000, 1),
      2: await bare(fleet, 1000, 2),
      4: await bare(fleet, 1000, 4),
    });
    const ratio = Math.max(...Object.values(others).map((timing) => times(thousand, timing)));
    const theirs = Object.entries(others).map(
      ([connections, timing]) => `${seconds(timing)} (connections: ${connections})`,
    );
    row(
      "drift, 1,000 arrays",
      `${seconds(thousand)}; bare client ${theirs.join(", ")}: ${ratio.toFixed(2)}×`,
      "within 1.5×",
      ratio <= 1.5,
    );
    row("Its peak memory", `${thousand.megabytes.toFixed(0)} MB`, "under 512 MB", thousand.megabytes < 512);
    const growth = times(thousand, hundred);
    row("drift, 100 arrays", `${seconds(hundred)}; 1,000 take ${growth.toFixed(1)}× that`, "at most 12×", growth <= 12);
  },

  async ansible(fleet) {
    await againstAnsible(fleet, 1, [1], 10);
    await againstAnsible(fleet, 50, [6, 12, 25], 100);
  },

  async pulumi(fleet) {
    const installation = installTarball();
    for (const count of [1, 20]) {
      const { gate } = await race(3, { gate: await driftGate(installation, await fleet.documentFor(count)) });
      row(`pulumi preview --refresh, ${count} of them`, seconds(gate));
    }
  },

  async directory() {
    const { seconds, serverSeconds, peakMegabytes, withinTarget } = await measureDirectory();
    const measured = `${seconds.toFixed(1)} s; ldapsearch alone ${serverSeconds.toFixed(1)} s; ${peakMegabytes.toFixed(0)} MB`;
    row("The roles of 50,000 people", measured, "under 10 s beyond the server, and 512 MB", withinTarget);
  },
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts);
const unknown = chosen.find((name) => !Object.hasOwn(parts, name));
if (unknown) throw new Error(`There is no part "${unknown}". Use any of: ${Object.keys(parts).join(", ")}.`);

const fleet = await startBenchFleet(chosen.includes("scale") ? 1000 : 50);
try {
  console.log(
    `${cpus().length} cores (${cpus()[0]?.model}), ${Math.round(totalmem() / 2 ** 30)} GB, Node ${process.version}\n`,
  );
  console.log("| Work | Measured | Target |\n| --- | --- | --- |");
  for (const name of chosen) await parts[name]?.(fleet);
} finally {
  await fleet.close();
}
