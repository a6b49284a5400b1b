// Times the command with 100 role mappings and with 1,000. Ten times the work may cost at most ten times as much.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startSimDirectory, startSimFleet, type SimArray, type SimDirectory } from "../sim-array/index.js";
import { cli } from "./fleet.js";
import { row } from "./table.js";
import { race, timeNode, type Contender } from "./timing.js";

const runs = 3;
const groupsForEachMapping = 2;

type Mapping = { group: string } | { groupPattern: string };

const groupDn = (name: string): string => `CN=${name},OU=Groups,DC=corp,DC=example,DC=com`;
const literal = (name: string): Mapping => ({ group: groupDn(name) });
const pattern = (name: string): Mapping => ({ groupPattern: `CN=${name}(-[a-z]+)?,OU=Groups,.*` });
const numbered = (prefix: string, count: number): string[] =>
  Array.from({ length: count }, (_, index) => `${prefix}-${index}`);

/** An array, and a directory in which each group has one member. */
interface Site {
  array: SimArray;
  directory: SimDirectory;
  folder: string;
  mappingCount: number;
}

export function measureGrowth(): Promise<void> {
  return withSite(100, (small) =>
    withSite(1000, async (large) => {
      const compare = async (work: string, contender: (site: Site) => Contender): Promise<void> => {
        const timings = await race(runs, { small: contender(small), large: contender(large) });
        const [few, many] = [timings.small.processorSeconds, timings.large.processorSeconds];
        const measured = `${many.toFixed(2)} s of processor time; a tenth takes ${few.toFixed(2)} s: ${(many / few).toFixed(1)}×`;
        row(work, measured, "at most 10×", many <= 10 * few);
      };
      for (const site of [small, large]) await command(site, ["apply", "--yes"], "team", literal)();
      for (const format of ["text", "junit", "markdown"]) {
        await compare(`\`plan --format ${format}\`, 1,000 renamed mappings`, (site) =>
          command(site, ["plan", "--format", format], "crew", literal),
        );
      }
      for (const [kind, toMapping] of Object.entries({ groups: literal, patterns: pattern })) {
        await compare(`\`who\`, 1,000 ${kind} that match none of 2,000 groups`, (site) =>
          command(site, ["who"], "taem", toMapping),
        );
      }
    }),
  );
}

async function withSite(mappingCount: number, measure: (site: Site) => Promise<void>): Promise<void> {
  const people = numbered("team", mappingCount * groupsForEachMapping).map((team) => ({
    name: `member-of-${team}`,
    groups: [team],
  }));
  const directory = await startSimDirectory({ people });
  const fleet = await startSimFleet(1, { directory, reloadMs: 50 });
  const folder = mkdtempSync(join(tmpdir(), "santricity-bench-"));
  try {
    for (const array of fleet.arrays) await measure({ array, directory, folder, mappingCount });
  } finally {
    await Promise.all([fleet.close(), directory.close()]);
    rmSync(folder, { recursive: true });
  }
}

/** Runs the command on a document that maps the groups `prefix-0`, `prefix-1` and so on. */
function command(site: Site, args: string[], prefix: string, toMapping: (name: string) => Mapping): Contender {
  const { array, directory, folder, mappingCount } = site;
  const corp = {
    url: directory.url,
    domains: ["corp.example.com"],
    searchBase: directory.searchBase,
    roleMappings: numbered(prefix, mappingCount).map((name) => ({ ...toMapping(name), roles: ["storage.monitor"] })),
  };
  const entry = {
    controllers: array.controllers,
    tls: { ca: array.ca },
    auth: { password: { env: "PASSWORD" } },
    access: { directoryServers: { corp } },
  };
  const file = join(folder, "access.yaml");
  writeFileSync(file, JSON.stringify({ version: 1, arrays: { [array.name]: entry } }));
  return () => timeNode([cli, ...args, "-f", file], { env: { PASSWORD: array.adminPassword } });
}
