import { spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, renameSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Notes } from "../../provider/pulumi/home/notes.js";
import { openRunFiles } from "../../provider/pulumi/home/run-files.js";
import { useFolder } from "../helpers/command.js";
import { command, inputsFor, named } from "../helpers/lifecycle.js";
import { useSim, useSimFleet } from "../helpers/sim.js";

const target = (sim, name, more = {}) =>
  named(name, inputsFor(sim, "SyslogTarget", { address: "planted.example.com", port: 9, ...more }));
const secret = (inputs, ...secretAt) => ({ ...inputs, __santricity: { ...inputs.__santricity, secretAt } });
const inProcess = (folder, notes?) => command(notes, openRunFiles(folder, "127.0.0.1:1"));

/** Gives this process's files the id of another process, by default one that is running. */
function handOver(folder, pid = process.ppid) {
  for (const name of readdirSync(folder).filter((each) => each.endsWith(`-${process.pid}`)))
    renameSync(join(folder, name), join(folder, name.replace(/\d+$/, String(pid))));
}

describe("an entry that a second resource took over", () => {
  async function useUpdatedFirst() {
    const [sim, notes] = [await useSim(), new Notes(useFolder())];
    let first = await command(notes).up(target(sim, "first"));
    const second = await command(notes).up(target(sim, "second"));
    first = await command(notes).up(target(sim, "first", { allow: ["other-array"] }), first);
    // This update is made on another machine.
    first = await command().up(target(sim, "first"), first);
    return { sim, first, second, pulumi: command(notes) };
  }

  test("outlasts updates and the delete of the first, and goes with the second", async () => {
    const { sim, first, second, pulumi } = await useUpdatedFirst();
    await pulumi.remove(first);
    expect(sim.snapshot().syslogTargets).toHaveLength(1);
    expect(pulumi.said).toContainEqual(expect.stringContaining("took it over"));
    await pulumi.remove(second);
    expect(sim.snapshot().syslogTargets).toEqual([]);
  });
});

test("another process spares a secret entry and sees a conflict over it, though no file names it", async () => {
  const [sim, folder] = [await useSim(), useFolder()];
  const old = await command().up(target(sim, "old"));
  const inputs = target(sim, "new");
  const pinned = { ...inputs, array: { ...inputs.array, wwn: sim.wwn } };
  await inProcess(folder, new Notes(folder)).up(secret(pinned, ["address"], ["array"]));
  handOver(folder);
  const written = readdirSync(folder).map((name) => name + readFileSync(join(folder, name), "utf8"));
  for (const text of ["planted", sim.wwn, new URL(sim.controllers[0]).host]) expect(written.join()).not.toContain(text);

  const peer = inProcess(folder);
  await peer.remove(old);
  expect(sim.snapshot().syslogTargets).toHaveLength(1);
  const { failures } = await peer.check(named("all", inputsFor(sim, "ArrayAccess", { access: { syslogTargets: [] } })));
  expect(failures).toEqual([expect.stringContaining('"new" declares an entry in syslogTargets')]);
});

test("a run warns once of arrays without a pinned wwn, in all its processes", async () => {
  const [[pinned, ...others], folder] = [(await useSimFleet(3)).arrays, useFolder()];
  const warnings = ({ said }) => said.filter((text) => text.includes("no pinned"));
  const [first, second] = [inProcess(folder), inProcess(folder)];
  const inputs = target(pinned, "pinned");
  await first.check({ ...inputs, array: { ...inputs.array, wwn: pinned.wwn } });
  expect(warnings(first)).toEqual([]);
  await Promise.all(others.map((sim, index) => first.check(target(sim, `other-${index}`))));
  handOver(folder);
  await second.check(target(pinned, "last"));
  expect([warnings(first).length, warnings(second).length]).toEqual([1, 0]);
});

test("a run sweeps what killed processes left, and nothing that may be in use", () => {
  const folder = useFolder();
  const dead = spawnSync(process.execPath, ["--version"]).pid;
  openRunFiles(folder, "127.0.0.1:2").claims.append({});
  handOver(folder, dead);
  const kept = [`claims-v1-a-${process.ppid}`, `claims-v2-a-on00000000-${dead}`, `wwn-v1-${"1".repeat(64)}`];
  const old = [`claims-v2-b-on00000000-${dead}`, "binds-v2-a-.lock"];
  for (const name of [...kept, old[0], `claims-v1-a-${dead}`, `binds-v2-a-${dead}.new`])
    writeFileSync(join(folder, name), "");
  for (const name of [old[1], "binds-v2-b-.lock"]) mkdirSync(join(folder, name));
  for (const name of [...old, kept[2]]) utimesSync(join(folder, name), 1, 1);
  openRunFiles(folder, "127.0.0.1:1");
  expect(readdirSync(folder).sort()).toEqual(["binds-v2-b-.lock", ...kept]);
});
