import { command, ignoring, inputsFor } from "../helpers/lifecycle.js";
import { corp, writes } from "../helpers/planning.js";
import { useSim, useSimDirectory } from "../helpers/sim.js";

const restores = /~ legacyInterface\s+enabled: turned off by the new directory server → true/;

async function useArray(firmware = "11.9") {
  const sim = await useSim({ firmware, directory: await useSimDirectory() });
  const server = inputsFor(sim, "DirectoryServer", { name: "corp", ...corp() });
  return { sim, server, legacy: inputsFor(sim, "LegacyInterface", { enabled: true }) };
}

/** As the engine does, this writes a resource that exists only if its diff asks for that. */
async function upIfChanged(run, news, olds) {
  const { changed, unfinished } = await run.diff(olds, news);
  if (changed.length > 0 || unfinished) await run.up(news, olds);
}

describe.each(["new", "unchanged"])("a LegacyInterface that is %s", (state) => {
  test.each(["before", "after"])(
    "is on after a server that Pulumi sends %s it, as the preview shows",
    async (order) => {
      const { sim, server, legacy } = await useArray();
      const olds = state === "unchanged" ? await command().up(legacy) : undefined;
      const inOrder = (ofServer, ofLegacy) => (order === "before" ? [ofServer, ofLegacy] : [ofLegacy, ofServer]);

      const preview = command();
      for (const [news, stored] of inOrder([server], [legacy, olds])) await preview.check(news, stored);
      expect(preview.said.join("\n")).toMatch(restores);
      expect(writes(sim)).toEqual([]);

      const update = command();
      const sendLegacy = () => (olds ? upIfChanged(update, legacy, olds) : update.up(legacy));
      for (const send of inOrder(() => update.up(server), sendLegacy)) await send();
      expect(writes(sim)).toEqual(["POST ldap/addDomain", "POST symbol-port"]);
      expect(sim.snapshot().symbolEnabled).toBe(true);
    },
  );
});

test("a run that leaves the LegacyInterface out says that the interface goes off, and a refresh finds it off", async () => {
  const { server, legacy } = await useArray();
  const olds = await command().up(legacy);
  const targeted = command();
  await targeted.up(server);
  expect(targeted.said.join("\n")).toMatch(/turns off the legacy \(SYMbol\) interface, which/);
  expect(await command().refresh(olds)).toMatchObject({ enabled: false, drift: ["legacyInterface"] });
});

test("an ignored interface that someone turned off is not turned on by a new server", async () => {
  const { sim, server, legacy } = await useArray();
  const olds = await command().up(ignoring(legacy, "enabled"));
  sim.restore({ ...sim.snapshot(), symbolEnabled: false });
  const run = command();
  await upIfChanged(run, ignoring(legacy, "enabled"), olds);
  await run.up(server);
  await upIfChanged(run, ignoring(legacy, "enabled"), olds);
  expect(sim.snapshot().symbolEnabled).toBe(false);
});

test("on 12.0 it does not apply, has no drift, and is not updated for a new server", async () => {
  const { server, legacy } = await useArray("12.0");
  const first = command();
  const olds = await first.up(legacy);
  expect(first.said).toContainEqual(expect.stringContaining("legacyInterface: does not apply"));
  expect(await command().refresh(olds)).not.toHaveProperty("drift");
  const run = command();
  await run.up(server);
  expect(await run.diff(olds, legacy)).toMatchObject({ changed: [], unfinished: false });
});

test.each([
  ["LegacyInterface", { enabled: false }],
  ["Ssh", { enabled: true, authorizedKeys: "none" }],
])("deleting a %s changes nothing on the array", async (type, fields) => {
  const { sim } = await useArray();
  const outputs = await command().up(inputsFor(sim, type, fields));
  expect(writes(sim)).toHaveLength(1);
  await command().remove(outputs);
  expect(writes(sim)).toHaveLength(1);
});
