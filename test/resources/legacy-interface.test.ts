import { addressOf } from "../../provider/plan/change.js";
import { exitCodeOf, reportOf } from "../../provider/engine/plan.js";
import { renderJunit, renderMarkdown, renderText } from "../../provider/report/formats.js";
import { examine } from "../doctor/examine.js";
import {
  actions,
  apply,
  corp,
  drift,
  expectApplied,
  expectInSync,
  meddle,
  plan,
  system,
  wireServer,
  writes,
} from "../helpers/planning.js";
import { useSim, useSimDirectory } from "../helpers/sim.js";

const withServer = (enabled) => ({ directoryServers: { corp: corp() }, legacyInterface: { enabled } });
const serverEffects = ({ changes }) => changes.find(({ resource }) => resource === "directoryServers").effects;

async function useArray({ isOn = true, ...options } = {}) {
  const sim = await useSim({ firmware: "11.9", directory: await useSimDirectory(), ...options });
  sim.restore({ ...sim.snapshot(), symbolEnabled: isOn });
  return sim;
}

describe.each([true, false])("beside a new server, with directoryTurnsOffSymbol %s", (directoryTurnsOffSymbol) => {
  test.each([
    { isOn: true, declared: true, written: true, widens: false, effect: /turned on again/ },
    { isOn: false, declared: true, written: true, widens: true },
    { isOn: true, declared: false, written: true, widens: false, effect: /turns off the legacy .* need$/ },
    { isOn: false, declared: false, written: false },
  ])("one apply takes it from $isOn to $declared, as planned", async ({ isOn, declared, written, widens, effect }) => {
    const sim = await useArray({ isOn, assumptions: { directoryTurnsOffSymbol } });
    const planned = await plan(sim, withServer(declared));
    expect(actions(planned)).toEqual(["add directoryServers.corp", ...(written ? ["update legacyInterface"] : [])]);
    expect(planned.changes[1]?.widensAccess).toBe(widens);
    expect(serverEffects(planned).join()).toMatch(effect ?? /^$/);

    expectApplied(await apply(sim, withServer(declared)));
    expect(sim.snapshot()).toMatchObject({ symbolEnabled: declared, directoryServers: [{ id: "corp" }] });
    expectInSync(await drift(sim, withServer(declared)));
  });
});

describe("declared on", () => {
  const eu = (fields) => corp({ domains: ["eu.example.com"], ...fields });

  test("it is turned on once, after the last of several new servers", async () => {
    const sim = await useArray();
    expectApplied(await apply(sim, { ...withServer(true), directoryServers: { corp: corp(), eu: eu() } }));
    expect(writes(sim)).toEqual(["POST ldap/addDomain", "POST ldap/addDomain", "POST symbol-port"]);
  });

  test("it is turned on again even if a later server is refused", async () => {
    const sim = await useArray();
    const directoryServers = { corp: corp(), eu: eu({ bind: { ...corp().bind, password: "wrong" } }) };
    const { status, changes } = await apply(sim, {
      ...withServer(true),
      directoryServers,
      sessions: { idleMinutes: 20 },
    });
    expect(status).toBe("failed");
    expect(changes.filter(({ applied }) => applied).map(addressOf)).toEqual([
      "directoryServers.corp",
      "legacyInterface",
    ]);
    expect(sim.snapshot().symbolEnabled).toBe(true);
  });

  test("it is turned on again even if the run is interrupted", async () => {
    const [sim, stop] = [await useArray(), new AbortController()];
    sim.faults.onRequest(() => void (sim.snapshot().symbolEnabled || stop.abort()), "after");
    await apply(sim, { ...withServer(true), sessions: { idleMinutes: 20 } }, { stop: stop.signal });
    expect(writes(sim)).toEqual(["POST ldap/addDomain", "POST symbol-port"]);
  });

  test("nothing counts as done if the only server is refused", async () => {
    const sim = await useArray();
    const directoryServers = { corp: corp({ bind: { ...corp().bind, password: "wrong" } }) };
    const { changes } = await apply(sim, { ...withServer(true), directoryServers });
    expect(changes.map(({ applied }) => applied)).toEqual([false, false]);
  });

  test("a missing server is no drift of the interface, and an update of a server does not write it", async () => {
    const sim = await useArray();
    expect(actions(await drift(sim, withServer(true)))).toEqual(["add directoryServers.corp"]);
    await apply(sim, withServer(true));
    const updated = { ...withServer(true), directoryServers: { corp: corp({ usernameAttribute: "uid" }) } };
    expect(actions(await plan(sim, updated))).toEqual(["update directoryServers.corp"]);
  });

  test("drift names the addition of a server as what turned it off", async () => {
    const sim = await useArray({ isOn: false });
    await apply(sim, { legacyInterface: { enabled: true } });
    await meddle(sim, "POST", `${system}/ldap/addDomain?skipTest=true`, wireServer("other"));
    const { changes } = await drift(sim, { legacyInterface: { enabled: true } });
    expect(changes).toMatchObject([{ widensAccess: false, cause: { request: expect.stringContaining("addDomain") } }]);
  });
});

describe("on 12.0", () => {
  test.each([
    [true, 404],
    [false, 501],
  ])(
    "enabled: %s does not apply (%i), in every format, and passes a strict drift",
    async (enabled, missingEndpointStatus) => {
      const sim = await useArray({ firmware: "12.0", assumptions: { missingEndpointStatus } });
      const applied = await apply(sim, withServer(enabled));
      expectApplied(applied);
      expect([serverEffects(applied), writes(sim)]).toEqual([[], ["POST ldap/addDomain"]]);

      const report = reportOf("drift", [await drift(sim, { legacyInterface: { enabled } })]);
      expect(exitCodeOf(report, { strict: true })).toBe(0);
      expect(report.arrays[0]).toMatchObject({ status: "in-sync", notApplicable: [{ resource: "legacyInterface" }] });
      for (const text of [
        renderText(report, { colour: false }),
        renderMarkdown(report),
        renderJunit(report, { strict: true }),
      ])
        expect(text).toContain("legacyInterface: does not apply");
    },
  );

  test("an array to which it does not apply has a block of its own in a fleet's plan", async () => {
    const sims = [await useSim({ name: "old", firmware: "11.9" }), await useSim({ name: "new" })];
    const results = await Promise.all(sims.map((sim) => plan(sim, { legacyInterface: { enabled: true } })));
    expect(renderText(reportOf("plan", results), { colour: false })).toMatch(
      /^old {2}in sync\nnew {2}in sync\n.*does not apply/,
    );
  });

  test("doctor finds nothing to mend", async () => {
    const { a, needsMending } = await examine(await useSim(), { legacyInterface: { enabled: false } });
    expect(needsMending).toBe(false);
    expect(
      a.findings.filter(({ check }) => check === "sections").map(({ verdict, message }) => [verdict, message]),
    ).toEqual([
      ["ok", expect.not.stringContaining("lacks")],
      ["ok", expect.stringContaining("legacyInterface does not apply")],
    ]);
  });
});

test("on 11.x without the switch it is unchecked, since the interface may be on", async () => {
  const sim = await useArray();
  sim.faults.inject({ fault: 404, path: "/symbol-port", times: Infinity });
  const result = await drift(sim, { legacyInterface: { enabled: false } });
  expect(result).toMatchObject({ errors: [], unchecked: [{ resource: "legacyInterface" }] });
  expect(result.notApplicable).toBeUndefined();
});
