import { otherSides } from "../generate/history.js";
import { outsideEdit } from "../generate/outside-edits.js";
import { createRandom } from "../generate/random.js";
import { corp, overLdaps } from "../generate/scenarios.js";
import { ownMapping, ownServer, sections, withNewSections } from "../generate/sections.js";
import { groupDn, managingRoles } from "../people.js";

/** One change to a fleet: a saved plan, the runs that apply it, a last run with nothing in its way, and the undo of all. */
export interface RolloutHistory {
  assumptions: object;
  firmware?: string;
  arrays: number;
  /** The sections that each array has at first, and the edits that then set the arrays apart. */
  start: object;
  outside?: object[];
  access: object;
  /** Arrays are given by their index. Those in no wave go last. */
  waves: { name: string; arrays: number[]; atOnce?: number }[];
  /** An outside edit after the plan was saved. */
  afterPlan?: object;
  runs: Run[];
}

interface Run {
  wave?: string;
  skip?: number;
  flags?: string[];
  /** What is wrong with one array during the run. `troubles.ts` brings it about. */
  trouble?: { is: string; array: number; onceWritten?: boolean; fault?: object };
}

const contractors = { group: groupDn("Contractors"), roles: managingRoles };
const doctors = { group: groupDn("Ärzte"), roles: ["storage.monitor"] };
const eu = ownServer({ domains: ["eu.example.com"], roleMappings: [doctors] });

/** The waves run against the order of the document. */
const fleet = {
  assumptions: {},
  arrays: 4,
  waves: [
    { name: "lab", arrays: [3] },
    { name: "east", arrays: [1, 2], atOnce: 1 },
  ],
};

/** The cases that chance may not bring about. Each is the history of one of the first seeds. */
const openings: RolloutHistory[] = [
  // The directory server is not declared, so only the check between two waves can find that it is out of reach.
  {
    ...fleet,
    start: corp(),
    access: { sessions: { idleMinutes: 25 } },
    runs: [
      { wave: "east" },
      { trouble: { is: "cut off", array: 3, onceWritten: true } },
      { wave: "east", trouble: { is: "cut off", array: 3 } },
      { trouble: { is: "dead", array: 1, onceWritten: true } },
      { trouble: { is: "refusing logins", array: 2 } },
      { skip: 2, trouble: { is: "dead", array: 2 } },
    ],
  },
  // One server goes, one comes and a group is swapped, on arrays that are not alike. Someone interferes after the plan.
  {
    ...fleet,
    firmware: "11.9",
    waves: [{ name: "all", arrays: [0, 1, 2, 3], atOnce: 2 }],
    start: { directoryServers: { corp: ownServer({ roleMappings: [ownMapping, contractors] }), eu } },
    outside: [{ does: "removeServer", id: "eu", array: 1 }],
    access: {
      directoryServers: {
        corp: ownServer({ roleMappings: [ownMapping, doctors] }),
        us: { ...eu, domains: ["us.example.com"] },
      },
      localUsers: { monitor: { password: "one long password" } },
    },
    afterPlan: { does: "writeServer", id: "rogue", server: { ...eu, domains: ["rogue.example.com"] }, array: 2 },
    runs: [{}],
  },
];

/** One array that needs a CA, its reload, a server that turns SYMbol off, and SYMbol on again. */
export const interruptible: RolloutHistory = {
  assumptions: {},
  firmware: "11.9",
  arrays: 1,
  waves: [],
  start: { directoryServers: { eu }, legacyInterface: { enabled: true } },
  access: { ...overLdaps, legacyInterface: { enabled: true } },
  runs: [],
};

export function generateHistory(seed: number): RolloutHistory {
  if (openings[seed]) return openings[seed];
  const random = createRandom(`${seed} roll-out`);
  const array = () => random.below(fleet.arrays);
  const someSections = (chance) => random.some(Object.keys(sections), chance);
  const start = withNewSections(random, {}, [...someSections(0.3), "directoryServers"]);
  const edit = () => ({ ...outsideEdit(random), array: array() });
  const run = () => ({
    ...random.someFields({ wave: random.pick("lab", "east", "rest"), skip: array() }, 0.25),
    flags: random.some(["--canary", "--fail-fast"], 0.2),
    trouble: { ...randomTrouble(random), array: array() },
  });
  return {
    ...fleet,
    assumptions: random.someFields(otherSides(random), 0.35),
    ...random.someFields({ firmware: "11.9" }),
    start,
    outside: [edit(), edit()],
    access: withNewSections(random, random.pick(start, {}), [...someSections(0.2), "directoryServers"]),
    ...random.someFields({ afterPlan: edit() }, 0.3),
    runs: [run(), run()],
  };
}

function randomTrouble(random) {
  if (random.chance(0.5))
    return { is: random.pick("dead", "refusing logins", "cut off"), onceWritten: random.chance(0.5) };
  const fault = random.pick({ fault: 422, times: Infinity }, { fault: 422, afterWork: true }, { fault: "lostReply" });
  return { is: "faulty", fault: { ...fault, method: "POST", path: "/devmgr/v2/", skip: random.below(5) } };
}
