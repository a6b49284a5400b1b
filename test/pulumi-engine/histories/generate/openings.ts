import { openSsh } from "../../../histories/generate/outside-edits.js";
import { ownMapping, ownServer } from "../../../histories/generate/sections.js";
import { groupDn } from "../../../histories/people.js";
import { forms, handOverInTwoSteps, resourcesIn } from "./changes.js";
import { addSyslogTarget, passwords, setMinimumLength, setPassword, syslogTarget } from "./sections.js";

/* Short histories, each about one way in which Pulumi's ordinary options could do harm. Each is played in every form. */

const lists = { directoryServers: { corp: ownServer() }, syslogTargets: [syslogTarget("siem", 514)] };
const policy = { passwordPolicy: { minimumLength: 12 } };

function targetAddedMeanwhile(form, { savedPlan }) {
  const declaring = (minimumLength) => ({
    resources: resourcesIn(form, { passwordPolicy: { minimumLength }, syslogTargets: lists.syslogTargets }),
  });
  return [
    { program: declaring(12), skipPreview: true },
    { program: declaring(15), meanwhile: [addSyslogTarget("rogue")], savedPlan },
  ];
}

const scenarios = {
  "ignored fields are changed on the array and in the program"(form) {
    const ignored = ["passwordPolicy.minimumLength", "localUsers.monitor.password"];
    const declaring = (minimumLength, password, idleMinutes) => {
      const access = {
        passwordPolicy: { minimumLength },
        localUsers: { monitor: { password } },
        sessions: { idleMinutes },
      };
      return { resources: resourcesIn(form, access, ignored) };
    };
    const outside = [setMinimumLength(1), setPassword("monitor")];
    return [
      { program: declaring(12, passwords[0], 15), skipPreview: true },
      { outside, program: declaring(15, passwords[1], 20), refresh: true, gate: true },
    ];
  },

  "the lists are taken out while a setting has drifted": (form) => [
    { program: { resources: resourcesIn(form, { ...policy, ...lists }) }, skipPreview: true },
    { outside: [setMinimumLength(1)], program: { resources: resourcesIn(form, policy) }, refresh: true },
  ],

  "everything moves to the other front end"(form) {
    const other = { frontEnd: form.frontEnd === "plugin" ? "dynamic" : "plugin" };
    return [
      { program: { resources: resourcesIn(form, lists) }, skipPreview: true },
      { program: { resources: resourcesIn(other, lists) }, gate: true },
    ];
  },

  "a resource is renamed in two steps"(form) {
    const program = { resources: resourcesIn(form, { directoryServers: lists.directoryServers }) };
    const [old] = program.resources;
    const steps = [{ program }, ...handOverInTwoSteps(program, old, { ...old, name: "renamed" })];
    return steps.map((step) => ({ ...step, skipPreview: true }));
  },

  "the program is pointed at another array while a port changes"(form) {
    const program = { resources: resourcesIn(form, lists) };
    const resources = resourcesIn(form, { ...lists, syslogTargets: [syslogTarget("siem", 1514)] });
    return [
      { program, skipPreview: true },
      { program: { resources, pointsAtOtherArray: true }, skipPreview: true, undone: true },
      { program, refresh: true, gate: true },
    ];
  },

  "a server changes while its bind password is ignored"(form) {
    const ignored = ["directoryServers.corp.bind.password"];
    const declaring = (fields) => ({
      resources: resourcesIn(form, { directoryServers: { corp: ownServer(fields) } }, ignored),
    });
    const bind = { ...ownServer().bind, password: passwords[0] };
    const roleMappings = [ownMapping, { group: groupDn("Contractors"), roles: ["storage.monitor"] }];
    return [
      { program: declaring({}), skipPreview: true },
      { program: declaring({ bind }), refresh: true, gate: true },
      { program: declaring({ bind, roleMappings }), undone: true },
      { program: declaring({}), refresh: true },
    ];
  },

  "protected and retained resources are taken out"(form) {
    const having = (options) => ({
      resources: resourcesIn(form, lists).map((resource) => ({ ...resource, ...options })),
    });
    return [
      { program: having({ protect: true }), skipPreview: true },
      { program: { resources: [] }, skipPreview: true, undone: true },
      { program: having({ retainOnDelete: true }), skipPreview: true },
      { program: { resources: [] }, undone: true },
    ];
  },

  "a server is added beside an unchanged legacy interface, after someone opened SSH"(form) {
    const waysIn = { legacyInterface: { enabled: true }, ssh: { enabled: false } };
    const resources = resourcesIn(form, { directoryServers: lists.directoryServers, ...waysIn });
    return [
      { program: { resources: resourcesIn(form, waysIn) }, skipPreview: true },
      { outside: [openSsh], program: { resources }, refresh: true, gate: true },
    ];
  },

  "an array is adopted while a password is unknown, and a rename takes a list out"(form) {
    const localUsers = { monitor: { password: passwords[0] } };
    const outside = [{ does: "writeServer", id: "corp", server: ownServer() }, addSyslogTarget("rogue")];
    const adopting = resourcesIn(form, { localUsers, directoryServers: {}, syslogTargets: lists.syslogTargets });
    const renamed = resourcesIn(form, { localUsers }).map((resource) => ({ ...resource, name: "renamed" }));
    return [
      { outside, program: { resources: adopting, unknown: ["localUsers.monitor.password"] } },
      { program: { resources: renamed } },
    ];
  },

  "someone adds a target while a saved plan waits": (form) => targetAddedMeanwhile(form, { savedPlan: true }),

  "someone adds a target while up waits for its yes": (form) => targetAddedMeanwhile(form, { savedPlan: false }),

  "a whole list is unknown, and a saved plan is carried out"(form) {
    const declaring = (...syslogTargets) => resourcesIn(form, { ...policy, syslogTargets });
    const [siem, archive] = [syslogTarget("siem", 514), syslogTarget("archive", 514)];
    return [
      { program: { resources: declaring(siem, archive) }, savedPlan: true },
      { program: { resources: declaring(siem), unknown: ["syslogTargets"] }, savedPlan: true },
    ];
  },
};

export const openings = Object.entries(scenarios).flatMap(([scenario, stepsIn]) =>
  forms.map((form) => ({
    title: `${scenario} (${form.frontEnd}, ${form.type ?? "single resources"})`,
    steps: stepsIn(form),
  })),
);
