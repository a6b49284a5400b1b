import { accessOf, isWhole, singlesFor, singleTypes, targetsFor } from "../program.js";
import { ignorablePaths, sections } from "./sections.js";

/*
 * The things that people do to a program. Each takes the program, and gives the steps that carry the change out, or
 * nothing if it does not apply. A step with `undone` is a mistake, after which the program is put back as it was.
 */

/** The ways to write the same sections. */
export const forms = [
  { frontEnd: "dynamic" },
  { frontEnd: "plugin" },
  { frontEnd: "dynamic", type: "AccessDocument" },
  { frontEnd: "dynamic", type: "ArrayAccess" },
  { frontEnd: "plugin", type: "ArrayAccess" },
];

export function resourcesIn({ frontEnd, type = undefined }, access, ignored = []) {
  return type ? [{ name: "all", type, frontEnd, access, ignored }] : singlesFor(access, frontEnd, ignored);
}

function replacing(program, old, ...successors) {
  return { ...program, resources: program.resources.flatMap((resource) => (resource === old ? successors : resource)) };
}

/** One `up` that only creates the successor, and one that only deletes the old resource. */
export function handOverInTwoSteps(program, old, successor) {
  const next = replacing(program, old, successor);
  return [
    // With a refresh, Pulumi fails on a target that is not in the stack yet, or that the refresh has dropped.
    { program: next, targets: targetsFor(successor), refresh: false },
    { program: next, targets: targetsFor(old), refresh: false },
  ];
}

function handOver(random, program, { freshHome }, change) {
  const old = random.pick(...program.resources.filter(({ protect }) => !protect));
  const successor = old && change(old);
  if (!successor) return undefined;
  if (random.chance(0.4)) {
    // Where the home folder does not last, docs/pulumi.md asks for `retainOnDelete` first.
    const retained = freshHome ? [{ program: replacing(program, old, { ...old, retainOnDelete: true }) }] : [];
    return [...retained, ...handOverInTwoSteps(program, old, successor)];
  }
  return [{ program: replacing(program, old, random.chance(0.3) ? edited(random, successor) : successor) }];
}

/** The resource with new values in some of its sections. It keeps its entries, but a syslog target may get another port. */
function edited(random, resource) {
  const names = Object.keys(resource.access);
  const access = { ...resource.access };
  for (const section of [random.pick(...names), ...random.some(names, 0.3)]) {
    const [old, fresh] = [access[section], sections[section](random)];
    if (Array.isArray(old))
      access[section] = fresh.filter(({ address }) => old.some((other) => other.address === address));
    else if (!singleTypes[section].key) access[section] = fresh;
    else access[section] = Object.fromEntries(Object.keys(old).map((name) => [name, fresh[name] ?? old[name]]));
  }
  return { ...resource, access };
}

/** A new port replaces a single syslog target, which Pulumi refuses if it is protected. */
function withEdits(random, program) {
  const mayChange = ({ type, protect }) => !(protect && type === "SyslogTarget");
  const resources = program.resources.map((resource) =>
    mayChange(resource) && (isWhole(resource) || random.chance(0.6)) ? edited(random, resource) : resource,
  );
  return { ...program, resources };
}

function withOption(random, program, optionFor) {
  const resources = program.resources.map((resource) =>
    isWhole(resource) || random.chance(0.5) ? { ...resource, ...optionFor(resource) } : resource,
  );
  return [{ program: { ...program, resources } }];
}

export const changes = {
  nothing: (_random, program) => [{ program }],

  edit: (random, program) => [{ program: withEdits(random, program) }],

  editOneTarget(random, program) {
    const next = withEdits(random, program);
    return [{ program: next, targets: targetsFor(random.pick(...next.resources)) }, { program: next }];
  },

  add(random, program) {
    const declared = accessOf(program.resources);
    const section = random.pick(...Object.keys(sections).filter((name) => !(name in declared)));
    if (!section) return undefined;
    const added = { [section]: sections[section](random) };
    const [first] = program.resources;
    const grown = isWhole(first)
      ? [{ ...first, access: { ...first.access, ...added } }]
      : [first, ...singlesFor(added, first.frontEnd)];
    return [{ program: replacing(program, first, ...grown) }];
  },

  remove(random, program) {
    const old = random.pick(...program.resources);
    if (!isWhole(old))
      return program.resources.length > 1 ? [{ program: replacing(program, old), undone: old.protect }] : undefined;

    const isIgnored = (section) => old.ignored.some((path) => path.split(".")[0] === section);
    const kept = Object.entries(old.access).filter(([section]) => isIgnored(section) || random.chance(0.5));
    if (kept.length === 0) return undefined;
    const next = replacing(program, old, { ...old, access: Object.fromEntries(kept) });
    return [{ program: next, undone: old.frontEnd === "plugin" }];
  },

  emptyLists(_random, program) {
    const old = program.resources.find(isWhole);
    if (!old || old.ignored.some((path) => path.startsWith("directoryServers."))) return undefined;
    const access = { ...old.access, directoryServers: {}, syslogTargets: [] };
    const omitted = Object.keys(old.access.directoryServers ?? {}).map((name) => `access.directoryServers.${name}`);
    return [{ program: replacing(program, old, { ...old, access, omitted }), undone: true }, { program }];
  },

  removeAll: (_random, program) => [{ program: { resources: [] }, undone: true }, { program }],

  rename: (random, program, machine) =>
    handOver(random, program, machine, (old) => ({ ...old, name: `${old.name}-new` })),

  renameAndRemove(random, program) {
    const old = program.resources.find((resource) => isWhole(resource) && !resource.protect);
    if (!old) return undefined;
    const access = random.someFields(old.access);
    const ignored = old.ignored.filter((path) => path.split(".")[0] in access);
    if (Object.keys(access).length === 0) return undefined;
    return [{ program: replacing(program, old, { ...old, name: `${old.name}-less`, access, ignored }) }];
  },

  renameProvider(_random, program) {
    const ofPlugin = program.resources.filter(({ frontEnd }) => frontEnd === "plugin");
    if (ofPlugin.length === 0 || ofPlugin.some(({ protect }) => protect)) return undefined;
    return [{ program: { ...program, provider: `${program.provider ?? "lab"}-new` } }];
  },

  moveToOtherFrontEnd: (random, program, machine) =>
    handOver(
      random,
      program,
      machine,
      (old) => old.type !== "AccessDocument" && { ...old, frontEnd: old.frontEnd === "plugin" ? "dynamic" : "plugin" },
    ),

  rewriteInOtherForm(random, { resources, ...rest }) {
    if (resources.some(({ protect }) => protect)) return undefined;
    const ignored = resources.flatMap((resource) => resource.ignored);
    return [{ program: { ...rest, resources: resourcesIn(random.pick(...forms), accessOf(resources), ignored) } }];
  },

  ignoreChanges: (random, program) =>
    withOption(random, program, (resource) => ({
      ignored: random.some(ignorablePaths(resource.access, isWhole(resource)), 0.4),
    })),

  protect: (random, program) => withOption(random, program, ({ protect }) => ({ protect: !protect })),

  retainOnDelete: (random, program) =>
    withOption(random, program, ({ retainOnDelete }) => ({ retainOnDelete: !retainOnDelete })),

  pointAtOtherArray: (random, program) => [
    { program: { ...withEdits(random, program), pointsAtOtherArray: true }, undone: true },
    { program },
  ],
};
