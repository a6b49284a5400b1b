// Under `--replace` the engine checks and creates a resource as if it were new, and deletes the old one, with no diff.
import { Notes } from "../../provider/pulumi/home/notes.js";
import { useFolder } from "../helpers/command.js";
import { command, inputsFor, named } from "../helpers/lifecycle.js";
import { writes } from "../helpers/planning.js";
import { useSim, useSimFleet } from "../helpers/sim.js";

const ports = (sim) => sim.snapshot().syslogTargets.map(({ port }) => port);
const whole = (sim, access, more = {}) => named("all", inputsFor(sim, "ArrayAccess", { access, ...more }));
const sendingTo = (sim, port, more = {}) => whole(sim, { syslogTargets: [{ address: "127.0.0.1", port }] }, more);

/** Two arrays with a syslog target each, of which the first is a resource that this machine has written. */
async function useTwoArrays() {
  const [ours, theirs] = (await useSimFleet(2)).arrays;
  const notes = new Notes(useFolder());
  const stored = await command(notes).up(sendingTo(ours, 9));
  await command().up(sendingTo(theirs, 10));
  theirs.requests.clear();
  return { ours, theirs, stored, onThisMachine: () => command(notes) };
}

describe("a replacement on another array", () => {
  test("is stopped in the preview and in the write, and with the guard lifted leaves the old array as it is", async () => {
    const { ours, theirs, stored, onThisMachine } = await useTwoArrays();
    const { inputs, failures } = await onThisMachine().check(sendingTo(theirs, 9));
    expect(failures).toEqual([expect.stringContaining("guard other-array")]);
    await expect(onThisMachine().write(inputs)).rejects.toThrow("guard other-array");
    expect(theirs.requests.filter(({ method }) => method !== "GET")).toEqual([]);

    const pulumi = onThisMachine();
    await pulumi.up(sendingTo(theirs, 9, { allow: ["other-array"] }));
    await pulumi.remove(stored);
    expect([ports(ours), ports(theirs)]).toEqual([[9], [9]]);
    await expect(onThisMachine().up(sendingTo(ours, 11))).rejects.toThrow("guard other-array");
  });

  test("is stopped on a new machine by a refresh, or by deleting first", async () => {
    const { ours, theirs, stored } = await useTwoArrays();
    const refreshing = command(new Notes(useFolder()));
    await refreshing.refresh(stored);
    await expect(refreshing.up(sendingTo(theirs, 9))).rejects.toThrow("guard other-array");

    const deletingFirst = command();
    await deletingFirst.check(sendingTo(theirs, 9));
    await expect(deletingFirst.remove(stored)).rejects.toThrow("guard other-array");
    expect([ports(ours), ports(theirs)]).toEqual([[9], [10]]);
  });

  test("that nothing could stop still takes nothing from the old array", async () => {
    const { ours, theirs, stored } = await useTwoArrays();
    const pulumi = command();
    await pulumi.up(sendingTo(theirs, 9));
    await pulumi.remove(stored);
    expect(ports(ours)).toEqual([9]);
    expect(pulumi.said).toContainEqual(expect.stringContaining("is another array than before"));
  });
});

test("the name of a deleted resource is free for any array", async () => {
  const { theirs, stored, onThisMachine } = await useTwoArrays();
  await onThisMachine().remove(stored);
  await onThisMachine().up(sendingTo(theirs, 9));
  expect(ports(theirs)).toEqual([9]);
});

test("a replacement removes only what a diff has shown", async () => {
  const sim = await useSim();
  const stored = await command().up(sendingTo(sim, 9));
  const forced = command();
  await forced.up(whole(sim, {}));
  await forced.remove(stored);
  expect(ports(sim)).toEqual([9]);
  expect(forced.said).toContainEqual(expect.stringMatching(/the array keeps .*127.0.0.1:9/));

  const onChanges = command();
  await onChanges.check(whole(sim, {}), stored);
  await onChanges.up(whole(sim, {}));
  await onChanges.remove(stored);
  expect(ports(sim)).toEqual([]);
});

test("a rename removes nothing because the new resource has an empty value", async () => {
  const sim = await useSim();
  const stored = await command().up(sendingTo(sim, 9));
  sim.requests.clear();
  const pulumi = command();
  await pulumi.up(named("renamed", whole(sim, { syslogTargets: null })));
  await expect(pulumi.remove(stored)).rejects.toThrow("syslogTargets has no value");
  expect(writes(sim)).toEqual([]);
});

// An alias or `pulumi stack rename` causes no update, so the outputs keep the old URN.
test("a replacement is still known as one after a rename that changed nothing", async () => {
  const { ours, theirs, stored, onThisMachine } = await useTwoArrays();
  await onThisMachine().check(named("renamed", sendingTo(ours, 9)), stored);
  await expect(onThisMachine().up(named("renamed", sendingTo(theirs, 9)))).rejects.toThrow("guard other-array");
  expect(ports(theirs)).toEqual([10]);

  for (const successor of [whole(ours, {}), sendingTo(theirs, 9, { allow: ["other-array"] })]) {
    const forced = onThisMachine();
    await forced.up(named("renamed", successor));
    await forced.remove(stored);
    expect(ports(ours)).toEqual([9]);
  }
});

// If a run fails after the create, the engine keeps the old resource and deletes it at the end of the next run.
describe("the delete of a replacement that a later run makes", () => {
  async function finishLater(stored, successor) {
    const created = await command().up(successor);
    const later = command();
    await later.check(successor, created);
    await later.remove(stored);
    return later.said;
  }

  test("leaves the old array as it is", async () => {
    const { ours, theirs, stored } = await useTwoArrays();
    expect(await finishLater(stored, sendingTo(theirs, 9))).toContainEqual(expect.stringContaining("left as it is"));
    expect(ports(ours)).toEqual([9]);
  });

  test("removes nothing that no preview has named", async () => {
    const { ours, stored } = await useTwoArrays();
    expect(await finishLater(stored, whole(ours, {}))).toContainEqual(expect.stringContaining("the array keeps"));
    expect(ports(ours)).toEqual([9]);
  });

  test("removes the one entry that the new resource stands in for", async () => {
    const sim = await useSim();
    const target = (port) => named("one", inputsFor(sim, "SyslogTarget", { address: "127.0.0.1", port }));
    await finishLater(await command().up(target(9)), target(10));
    expect(ports(sim)).toEqual([10]);
  });
});
