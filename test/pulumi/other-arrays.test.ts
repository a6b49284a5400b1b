import { Notes } from "../../provider/pulumi/home/notes.js";
import { useFolder } from "../helpers/command.js";
import { command, inputsFor } from "../helpers/lifecycle.js";
import { corp } from "../helpers/planning.js";
import { useSim, useSimFleet } from "../helpers/sim.js";

const target = (sim, port = 9) => inputsFor(sim, "SyslogTarget", { address: "127.0.0.1", port });
const ports = (sim) => sim.snapshot().syslogTargets.map(({ port }) => port);

describe("another array", () => {
  test("is not even logged in to, by a refresh, a preview or a write, until the guard is lifted", async () => {
    const [ours, theirs] = (await useSimFleet(2)).arrays;
    const inputs = (sim) =>
      inputsFor(sim, "ArrayAccess", { access: { syslogTargets: [{ address: "127.0.0.1", port: 9 }] } });
    const stored = await command().up(inputs(ours));
    await command().up(target(theirs, 10));
    theirs.requests.clear();

    const { inputs: checked, failures } = await command().check(inputs(theirs), stored);
    expect(failures).toEqual([expect.stringContaining("guard other-array")]);
    await expect(command().write(checked, stored)).rejects.toThrow("guard other-array");
    const answering = await command().refresh({ ...stored, array: inputs(theirs).array });
    expect(answering.drift).toEqual([`another array, with WWN ${theirs.wwn}`]);
    await expect(command().up(inputs(theirs), answering)).rejects.toThrow("guard other-array");
    expect(theirs.requests.filter(({ method }) => method !== "GET")).toEqual([]);

    const moved = await command().up({ ...inputs(theirs), allow: ["other-array"] }, stored);
    expect([moved.wwn, ports(ours), ports(theirs)]).toEqual([theirs.wwn, [9], [9]]);
  });

  test("turns a replacement into an update, whose end needs no old array", async () => {
    const [ours, theirs] = (await useSimFleet(2)).arrays;
    const stored = await command().up(target(ours));
    expect((await command().diff(stored, target(ours, 10))).replaces).toEqual(["port"]);
    await expect(command().diff(stored, target(theirs, 10))).rejects.toThrow("guard other-array");
    expect((await command().diff(stored, { ...target(theirs, 10), allow: ["other-array"] })).replaces).toEqual([]);
  });

  test("that a plugin's provider was pointed at does not block a delete", async () => {
    const [ours, theirs] = (await useSimFleet(2)).arrays;
    const stored = await command().up(target(ours));
    const { array } = await command().up(target(theirs));
    const pulumi = command();
    await pulumi.remove({ ...stored, array, __santricity: { ...stored.__santricity, controllers: ours.controllers } });
    expect(pulumi.said).toEqual([expect.stringContaining("Nothing was removed from either array")]);
    expect([ports(ours), ports(theirs)]).toEqual([[9], [9]]);
  });
});

test("the delete of an array that is gone says how to forget it", async () => {
  const sim = await useSim();
  const stored = await command().up(target(sim));
  sim.faults.down("a");
  sim.faults.down("b");
  await expect(command().remove(stored)).rejects.toThrow(/gone for good.*pulumi state delete/s);
});

test("a preview after drift names every entry that will go", async () => {
  const sim = await useSim();
  const policy = { passwordPolicy: { minimumLength: 12 } };
  const lists = { directoryServers: { corp: corp({ testConnection: false }) }, syslogTargets: [{ address: "siem" }] };
  const stored = await command().up(inputsFor(sim, "ArrayAccess", { access: { ...policy, ...lists } }));
  await command().up(inputsFor(sim, "PasswordPolicy", { minimumLength: 4 }));
  const pulumi = command();
  await pulumi.check(inputsFor(sim, "ArrayAccess", { access: policy }), await command().refresh(stored));
  expect(pulumi.said.join("\n")).toMatch(/- syslogTargets udp:\/\/siem:514.*- directoryServers.corp/s);
});

test("an entry that a later resource took over outlives the earlier resource, and goes with the later one", async () => {
  const sim = await useSim();
  const record = new Notes(useFolder());
  const whole = (access) => inputsFor(sim, "ArrayAccess", { access });
  const first = await command(record).up(target(sim));
  const second = await command(record).up(whole({ syslogTargets: [{ address: "127.0.0.1", port: 9 }] }));
  const third = await command(record).up(target(sim));

  const deleting = command(record);
  await deleting.remove(first);
  expect(deleting.said).toEqual([
    expect.stringContaining("udp://127.0.0.1:9 is not removed"),
    expect.stringContaining("removed nothing. It left syslogTargets udp://127.0.0.1:9"),
  ]);
  await command(record).up(whole({ sessions: { idleMinutes: 20 } }), second);
  expect(ports(sim)).toEqual([9]);
  await command(record).remove(third);
  expect(ports(sim)).toEqual([]);
});

test("after a rename that was given up half-way, the first resource removes its entry again", async () => {
  const sim = await useSim();
  const record = new Notes(useFolder());
  const first = await command(record).up(target(sim));
  const renamed = await command(record).up(target(sim));
  const goingBack = command(record);
  await goingBack.check(target(sim), first);
  await goingBack.remove(renamed);
  expect(ports(sim)).toEqual([9]);
  await command(record).remove(first);
  expect(ports(sim)).toEqual([]);
});
