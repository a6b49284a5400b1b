// Times the built command on a large directory: `who`, and `plan --impact` for one array and for a fleet.
// It needs Debian's `slapd` and `ldap-utils`. If BENCH_PROFILES names a folder, each run leaves a processor profile there.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, open, readFile, rm, stat, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { stringify } from "yaml";
import { accountAttributes } from "../provider/directory/account.js";
import type { Answer } from "../provider/who/answer.js";
import type { Report } from "../schema/report.js";
import { startSimFleet, type SimArray } from "../sim-array/index.js";
import { groupDn, startSlapd, type Slapd, type TestPerson } from "../test/helpers/slapd.js";
import { cli } from "./fleet.js";
import { row, seconds } from "./table.js";

const peopleCount = 50_000;
const teamCount = 2000;
const teamsEach = 8;
const adminEvery = 1000;
const fleetSize = 200;
const latencyMs = 50;
const target = { secondsBeyondServer: 10, peakMegabytes: 512, fleetRatio: 2 };

/** The last pattern is misspelt on purpose, so that the command has to look for the nearest group. */
function roleMappings(rolesOfHundredTeams = ["storage.monitor"]): object[] {
  return [
    { group: groupDn("admins"), roles: ["security.admin", "storage.monitor"] },
    { groupPattern: "cn=team-1\\d\\d,.*", roles: rolesOfHundredTeams },
    { groupPattern: "cn=team-(7|42),ou=Groups,.*", roles: ["storage.admin"] },
    { groupPattern: "cn=taem-.*", roles: ["support.admin"] },
  ];
}

/** The change whose impact is measured makes a Storage admin of each of the people in a hundred teams. */
const changedMappings = roleMappings(["storage.admin", "storage.monitor"]);
const peopleInHundredTeams = (100 * peopleCount * teamsEach) / teamCount;

/** One run of the command, from the start of its process to the end. */
interface CommandCost {
  seconds: number;
  /** User and system time of the command alone, without the directory server and the simulated arrays. */
  processorSeconds: number;
  peakMegabytes: number;
  outputMegabytes: number;
}

/** A running directory server, and a scratch folder for documents and output. */
interface Setup {
  slapd: Slapd;
  folder: string;
}

/** Times `who --format json` for one array, by the settings in the document. */
export function measureDirectory(): Promise<void> {
  return withDirectory(async (setup) => {
    const serverSeconds = await timeLdapsearch(setup.slapd);
    // Without --live, `who` does not connect to the array.
    await writeDocument(setup, [{ name: "unused", controllers: ["127.0.0.1"] }], roleMappings());
    const cost = await timeCommand(setup, ["who", "--format", "json"]);

    const { arrays } = JSON.parse(await readOutput(setup)) as { arrays: Answer[] };
    const listed = arrays[0]?.people.filter(({ source }) => source === "directory") ?? [];
    const withRole = (role: string): number => listed.filter(({ roles }) => roles.includes(role)).length;
    if (withRole("security.admin") !== peopleCount / adminEvery || withRole("storage.monitor") < peopleInHundredTeams) {
      throw new Error(`The directory was misread: who lists ${listed.length} of its people.`);
    }
    row(
      "`who`, 50,000 people",
      `${describe(cost)}; ldapsearch alone ${seconds({ seconds: serverSeconds })}`,
      `under ${target.secondsBeyondServer} s beyond the server, and ${target.peakMegabytes} MB`,
      cost.seconds - serverSeconds < target.secondsBeyondServer && cost.peakMegabytes < target.peakMegabytes,
    );
  });
}

/** Times `plan --impact` for one change of a mapping, on one simulated array and on a fleet that all get that change. */
export function measureImpact(): Promise<void> {
  return withDirectory(async (setup) => {
    const fleet = await startSimFleet(fleetSize);
    try {
      await writeDocument(setup, fleet.arrays, roleMappings());
      await timeCommand(setup, ["apply", "--yes"]);
      for (const array of fleet.arrays) array.faults.latency(latencyMs);

      // No impact can take less time than the plans that it is about.
      await writeDocument(setup, fleet.arrays, changedMappings);
      row(`\`plan\` without \`--impact\`, ${fleetSize} arrays`, describe(await timeCommand(setup, ["plan"])));
      await compareWithOneArray(setup, fleet.arrays, "text");
      await compareWithOneArray(setup, fleet.arrays, "json");
    } finally {
      await fleet.close();
    }
  });
}

async function compareWithOneArray(setup: Setup, all: SimArray[], format: "text" | "json"): Promise<void> {
  const timePlan = async (arrays: SimArray[]): Promise<CommandCost> => {
    await writeDocument(setup, arrays, changedMappings);
    const cost = await timeCommand(setup, ["plan", "--impact", "--format", format]);
    const output = await readOutput(setup);
    const isRight = format === "text" ? hasOneWholeImpact(output) : listsEveryGain(output, arrays.length);
    if (!isRight) throw new Error(`The impact is not the expected one:\n${output.slice(0, 2000)}`);
    return cost;
  };
  const one = await timePlan(all.slice(0, 1));
  const fleet = await timePlan(all);
  const ratio = fleet.seconds / one.seconds;
  const processorRatio = fleet.processorSeconds / one.processorSeconds;
  const work = `\`plan --impact --format ${format}\`, 50,000 people`;
  row(`${work}, 1 array`, describe(one));
  row(
    `${work}, ${all.length} arrays`,
    `${describe(fleet)}; ${ratio.toFixed(1)}× one array, and ${processorRatio.toFixed(1)}× in processor time`,
    `within ${target.fleetRatio}× of one array`,
    ratio <= target.fleetRatio,
  );
}

function describe(cost: CommandCost): string {
  const output = cost.outputMegabytes < 1 ? "" : `, ${cost.outputMegabytes.toFixed(0)} MB of output`;
  return `${seconds(cost)} (processor ${cost.processorSeconds.toFixed(1)} s, ${cost.peakMegabytes.toFixed(0)} MB${output})`;
}

/** The text shows arrays with the same impact in one block. */
function hasOneWholeImpact(output: string): boolean {
  return output.match(/\+ gain Storage admin: /g)?.length === 1 && !output.includes("could not be");
}

function listsEveryGain(output: string, arrayCount: number): boolean {
  const { arrays } = JSON.parse(output) as Report;
  const gains = arrays.map(({ impact }) => impact?.roles.find(({ role }) => role === "storage.admin")?.gain.length);
  return gains.length === arrayCount && gains.every((count) => count === peopleInHundredTeams);
}

async function withDirectory(measure: (setup: Setup) => Promise<void>): Promise<void> {
  const slapd = await startSlapd({ people: Array.from({ length: peopleCount }, (_, index) => makePerson(index)) });
  const folder = await mkdtemp(join(tmpdir(), "santricity-bench-"));
  try {
    // This search warms the server's cache, so that the first run that counts is not at a disadvantage.
    await timeLdapsearch(slapd);
    await measure({ slapd, folder });
  } finally {
    await Promise.all([slapd.close(), rm(folder, { recursive: true })]);
  }
}

function makePerson(index: number): TestPerson {
  const teams = Array.from({ length: teamsEach }, (_, slot) => `team-${(index + slot * 251) % teamCount}`);
  return { username: `person${index}`, groups: index % adminEvery === 0 ? [...teams, "admins"] : teams };
}

async function writeDocument(
  { slapd, folder }: Setup,
  arrays: (Pick<SimArray, "name" | "controllers"> & Partial<Pick<SimArray, "ca" | "adminPassword">>)[],
  mappings: object[],
): Promise<void> {
  const fileWith = async (file: string, content: string): Promise<{ file: string }> => {
    await writeFile(join(folder, file), content);
    return { file };
  };
  const { ca, adminPassword = "unused" } = arrays[0] ?? {};
  const defaults = {
    auth: { password: await fileWith("admin-password", adminPassword) },
    tls: ca === undefined ? undefined : { ca: await fileWith("ca.pem", ca) },
    profiles: ["baseline"],
  };
  const corp = {
    url: slapd.url,
    domains: ["corp.example.com"],
    bind: { user: slapd.bind.user, password: await fileWith("bind-password", slapd.bind.password) },
    searchBase: slapd.searchBase,
    usernameAttribute: "uid",
    roleMappings: mappings,
  };
  const document = {
    version: 1,
    defaults,
    profiles: { baseline: { directoryServers: { corp } } },
    arrays: Object.fromEntries(arrays.map(({ name, controllers }) => [name, { controllers }])),
  };
  await fileWith("access.yaml", stringify(document));
}

async function timeLdapsearch({ url, bind, searchBase }: Slapd): Promise<number> {
  const connection = ["-x", "-H", url, "-D", bind.user, "-w", bind.password];
  const search = ["-b", searchBase, "-E", "pr=1000/noprompt", "(uid=*)", "uid", "memberOf", ...accountAttributes];
  const started = performance.now();
  const child = spawn("ldapsearch", [...connection, ...search], { stdio: ["ignore", "ignore", "inherit"] });
  await once(child, "exit");
  if (child.exitCode !== 0) throw new Error(`ldapsearch ended with ${child.exitCode}`);
  return (performance.now() - started) / 1000;
}

/** Linux gives a child its parent's peak memory as a start, so the peak is read from /proc and not from `maxRSS`. */
const reportUsage = `
  import { readFileSync } from "node:fs";
  process.on("exit", () => {
    const { user, system } = process.cpuUsage();
    console.error("usage", user + system, /VmHWM:\\s*(\\d+)/.exec(readFileSync("/proc/self/status", "utf8"))[1]);
  });`;

/** The output goes to a file, so that no reader of a pipe competes with the command for the processor. */
async function timeCommand({ folder }: Setup, args: string[]): Promise<CommandCost> {
  const profileFolder = process.env.BENCH_PROFILES;
  const preload = ["--import", `data:text/javascript,${encodeURIComponent(reportUsage)}`];
  const profiling = profileFolder === undefined ? [] : ["--cpu-prof", "--cpu-prof-dir", profileFolder];
  const output = await open(join(folder, "output"), "w");
  const started = performance.now();
  const child = spawn(process.execPath, [...preload, ...profiling, cli, ...args, "-f", join(folder, "access.yaml")], {
    env: { PATH: process.env.PATH },
    stdio: ["ignore", output.fd, "pipe"],
  });
  const [stderr] = await Promise.all([child.stderr ? text(child.stderr) : "", once(child, "close")]);
  const elapsed = (performance.now() - started) / 1000;
  await output.close();
  if (child.exitCode !== 0) throw new Error(`${args.join(" ")} ended with ${child.exitCode}:\n${stderr.slice(-2000)}`);

  const [, microseconds, kilobytes] = /^usage (\d+) (\d+)$/m.exec(stderr) ?? [];
  return {
    seconds: elapsed,
    processorSeconds: Number(microseconds) / 1e6,
    peakMegabytes: Number(kilobytes) / 1024,
    outputMegabytes: (await stat(join(folder, "output"))).size / 2 ** 20,
  };
}

function readOutput({ folder }: Setup): Promise<string> {
  return readFile(join(folder, "output"), "utf8");
}
