import { Json } from "../../provider/api/json.js";
import { hasDisagreeingCaseFlags, readCaseFlag } from "../../provider/resources/directory-server-wire.js";
import { run, useDocument } from "../helpers/command.js";
import {
  apply,
  corp,
  drift,
  expectApplied,
  expectInSync,
  group,
  meddle,
  system,
  wireServer,
} from "../helpers/planning.js";
import { admins } from "../helpers/roles.js";
import { useSim, useSimDirectory } from "../helpers/sim.js";

const jo = { user: "jo@corp.example.com", password: "jo-password" };
const asJo = { connection: { auth: { username: jo.user, password: jo.password } } };
const exact = group("Security Admins");
const mapping = (name, fields = {}) => ({ roleMappings: [{ group: name, roles: admins, ...fields }] });
const withServer = (fields) => ({ directoryServers: { corp: corp(fields) }, sessions: { idleMinutes: 20 } });
const inLowerCase = withServer(mapping(exact.toLowerCase()));

async function useArray(caseFlagSpelling, assumptions = {}) {
  const directory = await useSimDirectory();
  const sim = await useSim({ directory, assumptions: { caseFlagSpelling, ...assumptions } });
  const joGetsIn = async () => (await sim.request("GET", `${system}/ldap/roles`, undefined, jo)).status === 200;
  return { sim, directory, joGetsIn };
}

test.each([
  ["ignorecase", [true, false]],
  ["ignoreCase", [false, true]],
  ["both", [true, true]],
  ["neither", [false, false]],
])("a simulated array that reads %s keeps ignorecase and ignoreCase as %j", async (spelling, kept) => {
  const { sim } = await useArray(spelling);
  const roleMapCollection = ["ignorecase", "ignoreCase"].map((flag) => ({
    groupRegex: flag,
    [flag]: true,
    name: "none",
  }));
  await meddle(sim, "POST", `${system}/ldap/addDomain`, wireServer("corp", { roleMapCollection }));
  expect(sim.snapshot().directoryServers[0].roleMapCollection.map(({ ignorecase }) => ignorecase)).toEqual(kept);
});

describe.each(["ignorecase", "ignoreCase", "both"])("an array that reads %s", (spelling) => {
  test.each([false, true])(
    "ignores case or heeds it as declared (repliesAsDescribed %s)",
    async (repliesAsDescribed) => {
      const { sim, joGetsIn } = await useArray(spelling, { repliesAsDescribed });
      expectApplied(await apply(sim, inLowerCase));
      expect(await joGetsIn()).toBe(true);
      expect(await drift(sim, inLowerCase)).toMatchObject({ status: "in-sync", warnings: [], unchecked: [] });

      expectApplied(await apply(sim, withServer(mapping(exact.toLowerCase(), { ignoreCase: false }))));
      expect(await joGetsIn()).toBe(false);
    },
  );
});

test.each([
  [{}, false, false],
  [{ ignorecase: true, ignoreCase: true }, true, false],
  [{ ignorecase: false, ignoreCase: true }, true, true],
  [{ ignorecase: true, ignoreCase: false }, true, true],
  [{ ignorecase: null, ignoreCase: true }, true, false],
])("a reply with %j ignores case: %s, and is in doubt: %s", (flags, ignoresCase, inDoubt) => {
  const reply = new Json(flags, "a test");
  expect([readCaseFlag(reply), hasDisagreeingCaseFlags(reply)]).toEqual([ignoresCase, inDoubt]);
});

describe("an array that keeps neither spelling", () => {
  const notKept = { resource: "directoryServers.corp", message: expect.stringContaining("does not keep the flag") };

  test.each([undefined, "lostReply"])("says so, and gets its other sections (fault: %s)", async (fault) => {
    const { sim, joGetsIn } = await useArray("neither");
    if (fault) sim.faults.inject({ fault, method: "POST", path: "/ldap/addDomain" });
    const result = await apply(sim, withServer(mapping(exact)));
    expect(result).toMatchObject({ status: "failed", errors: [notKept] });
    expect(result.changes.map(({ applied }) => applied)).toEqual([false, true]);
    expect([sim.snapshot().sessionInactivePeriod, await joGetsIn()]).toEqual([1200, true]);
  });

  test("stays drifted, with the reason, until the document heeds case", async () => {
    const { sim } = await useArray("neither");
    await apply(sim, inLowerCase);
    const warnings = [expect.stringContaining("ignoreCase: false")];
    expect(await drift(sim, inLowerCase)).toMatchObject({ status: "differs", warnings });
    expect((await apply(sim, inLowerCase)).errors).toMatchObject([notKept]);

    const heedingCase = withServer(mapping(exact, { ignoreCase: false }));
    expectApplied(await apply(sim, heedingCase));
    expectInSync(await drift(sim, heedingCase));
  });

  test("does not lock out a directory user whose group would match only if case were ignored", async () => {
    const { sim, directory, joGetsIn } = await useArray("neither");
    const at = { url: directory.url };
    expectApplied(await apply(sim, withServer({ ...at, ...mapping(exact, { ignoreCase: false }) })));
    const result = await apply(sim, withServer({ ...at, ...mapping(exact.toLowerCase()) }), asJo);
    expect(await joGetsIn()).toBe(true);
    expect(result.refusals).toMatchObject([{ guard: "own-access", message: expect.stringContaining("that flag") }]);
  });

  test("is not said by who --live, or by --impact, to let in someone whom it turns away", async () => {
    const { sim, directory, joGetsIn } = await useArray("neither");
    const cwd = useDocument(sim, withServer({ url: directory.url, ...mapping(exact.toLowerCase()) }));
    expect(await run(["apply", "--yes"], { cwd })).toMatchObject({ code: 1 });
    expect(await joGetsIn()).toBe(false);
    const firstArrayOf = async (...args) =>
      JSON.parse((await run([...args, "--format", "json"], { cwd })).stdout).arrays[0];
    expect((await firstArrayOf("who", "--live")).people.map(({ name }) => name)).not.toContain(jo.user);
    const { impact } = await firstArrayOf("plan", "--impact");
    expect(impact.roles.flatMap(({ gain }) => gain)).toEqual([]);
    expect(JSON.stringify(impact.unknown)).toContain("flag");
  });
});
