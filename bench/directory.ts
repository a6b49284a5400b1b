/** How long `who` takes to read and evaluate a large directory. Needs Debian's `slapd` and `ldap-utils`. */
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { accountAttributes } from "../provider/directory/account.js";
import { createDirectoryReader, type DirectoryQuery } from "../provider/directory/reader.js";
import { reviewMappings } from "../provider/who/review-mappings.js";
import { compileMappings } from "../provider/who/match-mappings.js";
import type { TestPerson } from "../test/helpers/slapd.js";

const peopleCount = 50_000;
const teamCount = 2000;
const teamsEach = 8;
const adminEvery = 1000;
const target = { secondsBeyondServer: 10, peakMegabytes: 512 };
const thisFile = fileURLToPath(import.meta.url);

const roleMappings = [
  { pattern: "cn=admins,ou=Groups,dc=corp,dc=example,dc=com", roles: ["security.admin", "storage.monitor"] },
  { pattern: "cn=team-1\\d\\d,.*", roles: ["storage.monitor"] },
  { pattern: "cn=team-(7|42),ou=Groups,.*", roles: ["storage.admin"] },
  { pattern: "cn=taem-.*", roles: ["support.admin"] },
].map((mapping) => ({ ...mapping, ignoreCase: true }));

interface Reading {
  people: number;
  securityAdmins: number;
  /** From the first connection to the last finding, the server's time included. */
  seconds: number;
  peakMegabytes: number;
}

export interface DirectoryMeasurement extends Reading {
  /** What ldapsearch takes to fetch the same people. */
  serverSeconds: number;
  secondsBeyondServer: number;
  withinTarget: boolean;
}

export async function measureDirectory(): Promise<DirectoryMeasurement> {
  // Loaded here, so that it does not count towards the memory of the process that is measured.
  const { startSlapd } = await import("../test/helpers/slapd.js");
  const slapd = await startSlapd({ people: Array.from({ length: peopleCount }, (_, index) => makePerson(index)) });
  try {
    const query = {
      url: slapd.url,
      bind: slapd.bind,
      searchBase: slapd.searchBase,
      usernameAttribute: "uid",
      groupAttributes: ["memberOf"],
      trustedCertificates: [],
    };
    // The first search warms the server's cache for both of those that are compared.
    await timeLdapsearch(query);
    const serverSeconds = await timeLdapsearch(query);
    const reading = await readInChild(query);
    if (reading.people !== peopleCount || reading.securityAdmins !== peopleCount / adminEvery) {
      throw new Error(`The directory was misread: ${JSON.stringify(reading)}`);
    }
    const secondsBeyondServer = reading.seconds - serverSeconds;
    const withinTarget =
      secondsBeyondServer < target.secondsBeyondServer && reading.peakMegabytes < target.peakMegabytes;
    return { ...reading, serverSeconds, secondsBeyondServer, withinTarget };
  } finally {
    await slapd.close();
  }
}

function makePerson(index: number): TestPerson {
  const teams = Array.from({ length: teamsEach }, (_, slot) => `team-${(index + slot * 251) % teamCount}`);
  return { username: `person${index}`, groups: index % adminEvery === 0 ? [...teams, "admins"] : teams };
}

async function timeLdapsearch({
  url,
  bind,
  searchBase,
}: Required<Omit<DirectoryQuery, "arrayTrusts">>): Promise<number> {
  const connection = ["-x", "-H", url, "-D", bind.user, "-w", bind.password];
  const search = ["-b", searchBase, "-E", "pr=1000/noprompt", "(uid=*)", "uid", "memberOf", ...accountAttributes];
  const started = performance.now();
  const child = spawn("ldapsearch", [...connection, ...search], { stdio: ["ignore", "ignore", "inherit"] });
  await once(child, "exit");
  if (child.exitCode !== 0) throw new Error(`ldapsearch ended with ${child.exitCode}`);
  return (performance.now() - started) / 1000;
}

async function readInChild(query: DirectoryQuery): Promise<Reading> {
  const command = ["--import", import.meta.resolve("tsx"), thisFile, JSON.stringify(query)];
  const { stdout } = await promisify(execFile)(process.execPath, command);
  return JSON.parse(stdout) as Reading;
}

async function read(query: DirectoryQuery): Promise<Reading> {
  const started = performance.now();
  const listing = await createDirectoryReader().people(query);
  const evaluate = await compileMappings(roleMappings);
  const roles = listing.people.map((person) => evaluate(person.groups).roles);
  await reviewMappings(roleMappings, listing);
  return {
    people: listing.people.length,
    securityAdmins: roles.filter((held) => held.includes("security.admin")).length,
    seconds: (performance.now() - started) / 1000,
    peakMegabytes: process.resourceUsage().maxRSS / 1024,
  };
}

async function main(query: string | undefined): Promise<void> {
  const result = await (query === undefined ? measureDirectory() : read(JSON.parse(query) as DirectoryQuery));
  console.log(JSON.stringify(result, undefined, 2));
  if ("withinTarget" in result && !result.withinTarget) process.exitCode = 1;
}

if (process.argv[1] === thisFile) void main(process.argv[2]);
