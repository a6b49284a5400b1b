import { callFunction } from "../../provider/pulumi/functions/call.js";
import { check } from "../../provider/pulumi/lifecycle/check.js";
import { diff } from "../../provider/pulumi/lifecycle/diff.js";
import { previewImpact } from "../../provider/pulumi/lifecycle/preview.js";
import { newRun } from "../../provider/pulumi/lifecycle/run.js";
import { toRefreshedInputs } from "../../provider/pulumi/model/outputs.js";
import { command, inputsFor } from "../helpers/lifecycle.js";
import { apply, corp, expectApplied } from "../helpers/planning.js";
import { closeAfterTest, useSim, useSimDirectory } from "../helpers/sim.js";

function openRun() {
  const run = newRun();
  closeAfterTest(run.session);
  return run;
}

async function site() {
  const directory = await useSimDirectory();
  const server = (fields = {}) => ({ directoryServers: { corp: corp({ url: directory.url, ...fields }) } });
  return { directory, server, sim: await useSim({ directory }) };
}

/** What the preview of a create says. */
async function previewOf(news, run = openRun()) {
  const said = [];
  const log = (_level, text) => said.push(text);
  const { inputs, failures } = await check(run, undefined, news, log);
  await previewImpact(run, inputs, log);
  return [...said, ...failures].join("\n");
}

describe("impact", () => {
  test("is shown only on request, and names nobody beside a secret input", async () => {
    const { sim, server } = await site();
    const news = inputsFor(sim, "ArrayAccess", { access: server(), impact: true });
    expect(await previewOf({ ...news, impact: false })).not.toContain("impact");
    const shown = await previewOf(news);
    expect(shown).toMatch(/gain Security admin: .*jo@corp/);
    const host = new URL(sim.controllers[0]).host;
    expect(shown.split("\n").filter((line) => line.endsWith(host))).toEqual([`Plan for ${host}`, `Impact on ${host}`]);
    const discreet = await previewOf({ ...news, __santricity: { ...news.__santricity, discreet: true } });
    expect(discreet).toMatch(/gain Security admin: \d+ login/);
    expect(discreet).not.toContain("@corp");
  });

  test("is no change when it is turned on or off", async () => {
    const { sim, server } = await site();
    for (const impact of [true, false]) {
      const stored = await command().up(inputsFor(sim, "ArrayAccess", { access: server(), impact }));
      const [run, log] = [openRun(), () => undefined];
      const news = inputsFor(sim, "ArrayAccess", { access: server(), impact: !impact });
      const { inputs } = await check(run, toRefreshedInputs(stored), news, log);
      expect(await diff(run, stored, inputs, log)).toMatchObject({ changed: [], unfinished: false });
    }
  });

  test("tries a wrong bind password once for all arrays, and says that it does not know", async () => {
    const { sim, server, directory } = await site();
    const access = server({ bind: { user: directory.bindUser, password: "a wrong password" } });
    const run = openRun();
    for (const each of [sim, await useSim({ directory }), await useSim({ directory })])
      expect(await previewOf(inputsFor(each, "ArrayAccess", { access, impact: true }), run)).toContain("! unknown:");
    expect(directory.failedBinds(directory.bindUser)).toBe(1);
  });

  test("is refused as text, and on a single resource", async () => {
    const sim = await useSim();
    expect(await previewOf(inputsFor(sim, "ArrayAccess", { access: {}, impact: "yes" }))).toContain("true or false");
    const policy = inputsFor(sim, "PasswordPolicy", { minimumLength: 9, impact: true });
    expect(await previewOf(policy)).toContain("impact: Only an ArrayAccess");
  });
});

describe("getReview", () => {
  const review = (sim, args = {}) =>
    callFunction(openRun(), {
      name: "getReview",
      args: { array: inputsFor(sim, "", {}).array, ...args },
      secretAt: [],
    });
  const waiver = (rule, more = {}) => ({ rule, reason: "Planned.", until: "2999-01-01", ...more });

  test("passes once each failed rule has a waiver that is in force for this array", async () => {
    const sim = await useSim();
    const { failed } = await review(sim);
    const waivers = failed.map((rule) => waiver(rule, { arrays: ["lab", "other"] }));
    expect(await review(sim, { waivers, name: "lab" })).toMatchObject({ passed: true, failed: [] });
    expect(await review(sim, { waivers, name: "third" })).toMatchObject({ passed: false, failed });
    expect((await review(sim, { waivers, name: "lab", rules: "srg" })).failed).toContain("V-202019");
    const ended = failed.map((rule) => waiver(rule, { until: "2020-01-01" }));
    expect(await review(sim, { waivers: ended })).toMatchObject({ passed: false, failed });
  });

  test("asks the directory whether a pattern matches everyone, at the cost of one failed bind at most", async () => {
    const { sim, server, directory } = await site();
    const access = server({
      roleMappings: [{ groupPattern: ".*DC=corp.*", roles: ["storage.admin", "storage.monitor"] }],
    });
    expectApplied(await apply(sim, access));
    expect((await review(sim, { access })).failed).toContain("no-admin-for-everyone");
    directory.bindPassword = "rotated password";
    await review(sim, { access });
    expect(directory.failedBinds(directory.bindUser)).toBe(1);
  });

  test.each([
    [{ waivers: [waiver("sam")] }, "getReview: waivers[0].rule"],
    [{ waivers: [waiver("saml", { until: "2027-02-30" })] }, "not a day of the calendar"],
    [{ waivers: [waiver("saml", { arrays: ["lab"] })] }, 'Add "name"'],
    [{ waivers: [waiver("saml", { arrays: "lab-01" })], name: "lab" }, "must be a list"],
    [{ rules: "all" }, 'Write "srg"'],
  ])("refuses %j", async (args, message) => {
    await expect(review(await useSim(), args)).rejects.toThrow(message);
  });
});
