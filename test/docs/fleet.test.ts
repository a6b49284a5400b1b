import { chmodSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { root, run, useFolder } from "../helpers/command.js";
import { admins, monitors, rolesOf } from "../helpers/roles.js";
import { useSim, useSimDirectory } from "../helpers/sim.js";

const text = readFileSync(join(root, "examples/fleet/access.yaml"), "utf8");
const firmwares = ["11.5", "11.7", "11.9", "12.0"];
const storageAdmins = ["storage.admin", "storage.monitor"];
const teams = { db: ["DBA", storageAdmins], backup: ["Backup", storageAdmins], lab: ["Research", monitors] };

test("the example fleet applies to mixed firmware, and lets each team into its own arrays only", async () => {
  expect(text.split("\n").length).toBeLessThan(100);
  const members = Object.entries(teams).map(([name, [group]]) => ({ name, groups: [group] }));
  const directory = await useSimDirectory({ people: [{ name: "jo", groups: ["Security Admins"] }, ...members] });
  const document = parse(
    text.replace("dc1.corp.example.com", "directory.sim.test").replace(/ldaps:\/\/dc2[^"]*/, directory.secureUrl),
  );
  const sims = new Map();
  for (const [index, name] of Object.keys(document.arrays).entries()) {
    const sim = await useSim({ name, directory, firmware: firmwares[index % 4], adminPassword: name, reloadMs: 10 });
    document.arrays[name].controllers = sim.controllers;
    sims.set(name, sim);
  }
  const cwd = useFolder({
    "access.yaml": document,
    "arrays.pem": [...new Set([...sims.values()].map(({ ca }) => ca))].join("\n"),
    "corp-root.pem": directory.ca,
    "get-secret": '#!/bin/sh\ncase $1 in arrays/*) echo "${1#*/}" ;; directory/array-bind) echo "$BIND" ;; esac\n',
  });
  chmodSync(join(cwd, "get-secret"), 0o755);
  const env = { SANTRICITY_SECRETS_COMMAND: join(cwd, "get-secret"), BIND: directory.bindPassword };

  expect(await run(["validate"], { cwd, env })).toMatchObject({ code: 0, stderr: "" });
  expect(await run(["apply", "--yes"], { cwd, env })).toMatchObject({ code: 0 });
  expect(await run(["drift"], { cwd, env })).toMatchObject({ code: 0, stdout: expect.stringMatching(/12 in sync/) });
  for (const [name, sim] of sims) {
    expect([name, await rolesOf(sim, "jo")]).toEqual([name, admins]);
    for (const [team, [, roles]] of Object.entries(teams))
      expect([name, team, await rolesOf(sim, team)]).toEqual([name, team, name.startsWith(team) ? roles : []]);
  }
}, 60_000);
