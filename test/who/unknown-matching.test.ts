// Where arrays may differ in how they match or whom they admit, an answer must hold on either side.
import { useSim, useSimDirectory, useSimIdentityProvider } from "../helpers/sim.js";
import {
  admins,
  applyTo,
  corp,
  enableSaml,
  firstArray,
  mapping,
  monitors,
  runOn,
  securityByAttribute,
  serverFor,
  storage,
} from "./fixtures.js";
import { checkedImpact, checkedWho, inCorp } from "./logins.js";

const ops = mapping("ops-day", monitors);
const asJson = ["--format", "json"];

describe.each([false, true])("on an array that ignores the case of every letter: %s", (caseFlagFoldsUnicode) => {
  const people = [
    { name: "jo", groups: ["Ärzte"] },
    { name: "sam", groups: ["ärzte"] },
    { name: "kim", groups: ["ops-day"] },
    { name: "lee", groups: ["ops-day", "Ärzte"] },
  ];
  const start = () => Promise.all([useSim({ assumptions: { caseFlagFoldsUnicode } }), useSimDirectory({ people })]);

  test.each([
    [mapping("ärzte", admins)],
    [{ groupPattern: "cn=[ä-ö]rzte,.*", roles: admins }],
    [{ groupPattern: "(?i)cn=ärzte,.*", ignoreCase: false, roles: admins }],
  ])("a match of %j that depends on that is unknown", async (doctors) => {
    const [sim, directory] = await start();
    const access = corp(directory, [ops, doctors]);
    const impact = await checkedImpact(sim, access);
    expect(impact.sure).toContain("+security.admin sam");
    expect(impact.maybe).toEqual(["+security.admin jo", "+security.admin lee", "+storage.monitor jo"]);
    expect(impact.happened.includes("+security.admin jo")).toBe(caseFlagFoldsUnicode);

    const answer = await checkedWho(sim, access);
    expect(answer).toMatchObject({ code: 1, verdicts: { jo: null, sam: true, lee: true }, findings: [] });
    expect(answer.unknown).toEqual([expect.stringContaining("matches jo, lee depends on")]);
    expect((await runOn(sim, access, ["who", "lee"])).stdout).toMatch(/Monitor; maybe Security admin.*unknown: /s);
  });

  test("a negated class that matches only while ä and Ä differ is unknown too", async () => {
    const [sim, directory] = await start();
    const access = corp(directory, [{ groupPattern: "cn=[^ä]rzte,.*", roles: admins }]);
    await applyTo(sim, access);
    const { verdicts, actual } = await checkedWho(sim, access, []);
    expect([verdicts.jo, actual[inCorp("jo")]]).toEqual([null, caseFlagFoldsUnicode ? [] : admins]);
  });

  test("nothing is in doubt once both spellings are mapped", async () => {
    const [sim, directory] = await start();
    const access = corp(directory, [mapping("ärzte", admins), mapping("Ärzte", admins)]);
    expect((await checkedImpact(sim, access)).unknown).toBe("");
    expect(await checkedWho(sim, access)).toMatchObject({ code: 0, verdicts: { jo: true, sam: true } });
  });
});

test("two spellings of one DN keep their own roles", async () => {
  const [sim, directory] = await Promise.all([useSim(), useSimDirectory()]);
  const plain = mapping("Contractors", monitors);
  const access = corp(directory, [{ group: plain.group.replaceAll(",", ", "), roles: admins }, plain]);
  expect((await checkedImpact(sim, access)).sure).toEqual(["+storage.monitor lee"]);
  for (const args of [[], ["--live"]]) expect((await checkedWho(sim, access, args)).verdicts.lee).toBe(true);
});

describe.each([true, false])("on an array whose API needs Monitor: %s", (apiNeedsMonitor) => {
  test("a group that gets Security admin alone is listed as people whom the API may admit", async () => {
    const [sim, directory] = await Promise.all([useSim({ assumptions: { apiNeedsMonitor } }), useSimDirectory()]);
    await applyTo(sim, corp(directory, [ops]));
    const access = corp(directory, [ops, mapping("Contractors", ["security.admin"])]);
    expect((await runOn(sim, access, ["plan", "--impact"])).stdout).toMatch(
      /\+ may gain Security admin: lee@corp.example.com\n.*unknown: .*the API may admit them: lee@/,
    );
    expect(await checkedImpact(sim, access)).toMatchObject({
      maybe: ["+security.admin lee"],
      happened: apiNeedsMonitor ? [] : ["+security.admin lee"],
    });
    expect(await checkedWho(sim, access)).toMatchObject({ code: 0, verdicts: { lee: null, kim: true } });

    const unrelated = corp(directory, [mapping("ops-day", storage), mapping("Contractors", ["security.admin"])]);
    expect(await checkedImpact(sim, unrelated)).toMatchObject({ sure: ["+storage.admin kim"], unknown: "" });
    expect((await checkedImpact(sim, corp(directory, [ops]))).maybe).toEqual(["-security.admin lee"]);
  });

  test("so is a SAML attribute that gets it", async () => {
    const sim = await useSim({ assumptions: { apiNeedsMonitor } });
    const connection = await enableSaml(sim, await useSimIdentityProvider());
    const contractors = { attribute: "memberOf", value: "contractors", roles: ["security.admin"] };
    const run = async (...args) =>
      firstArray(
        await runOn(
          sim,
          { saml: { roleMappings: [securityByAttribute, contractors] } },
          [...args, ...asJson],
          connection,
        ),
      );
    expect((await run("apply", "--yes", "--impact")).impact).toEqual({
      roles: [{ role: "security.admin", gain: [], lose: [], mayGain: ["anyone with memberOf = contractors"] }],
      unknown: [expect.stringContaining("the API may admit them")],
    });
    expect(await sim.saml.roles("lee")).toEqual(apiNeedsMonitor ? [] : ["security.admin"]);
    const admitted = { roles: ["security.admin"], canLogIn: null, reason: expect.stringContaining("API may admit") };
    expect((await run("who", "--live")).people).toContainEqual(expect.objectContaining(admitted));
    expect((await run("who", "--live", "--attribute", "memberOf=contractors")).people).toMatchObject([admitted]);
  });
});

test.each([false, true])(
  "a SAML attribute in another case is unknown, where the array ignores its case: %s",
  async (ignores) => {
    const sim = await useSim({ assumptions: { samlAttributesIgnoreCase: ignores } });
    const connection = await enableSaml(sim, await useSimIdentityProvider());
    const roleMappings = [securityByAttribute, { attribute: "memberof", value: "ops-day", roles: monitors }];
    const run = (...args) => runOn(sim, { saml: { roleMappings } }, [...args, ...asJson], connection);
    expect((await run("apply", "--yes")).code).toBe(0);
    expect(await sim.saml.roles("kim")).toEqual(ignores ? monitors : []);
    expect(firstArray(await run("who", "--live", "--attribute", "memberOf=ops-day"))).toMatchObject({
      people: [{ roles: [], possibleRoles: monitors, canLogIn: null }],
      unknown: [expect.stringContaining("spelt otherwise")],
    });
    expect(firstArray(await run("who", "--live", "--attribute", "memberOf=contractors"))).toMatchObject({
      people: [{ canLogIn: false }],
      complete: true,
    });
  },
);

describe("two servers that share a domain", () => {
  test.each([
    ["a", "b"],
    ["b", "a"],
  ])("give for sure only what both give, with the ids %s and %s", async (first, second) => {
    const [sim, directory] = await Promise.all([useSim(), useSimDirectory()]);
    const directoryServers = {
      [first]: serverFor(directory, [ops, mapping("Security Admins", admins)]),
      [second]: serverFor(directory, [ops, mapping("Security Admins", storage)]),
    };
    expect(await checkedImpact(sim, { directoryServers })).toMatchObject({
      sure: ["+storage.monitor jo", "+storage.monitor kim"],
      maybe: ["+security.admin jo", "+storage.admin jo"],
      unknown: expect.stringContaining("may ask any of the directory servers a, b"),
    });
    expect(await checkedWho(sim, { directoryServers })).toMatchObject({ code: 1, verdicts: { jo: null, kim: true } });
    const explained = (name) => checkedWho(sim, { directoryServers }, [name], [inCorp(name)]);
    expect(await explained("jo")).toMatchObject({ code: 1, verdicts: { jo: null } });
    expect(await explained("kim")).toMatchObject({ code: 0, verdicts: { kim: true } });
  });

  test("are not vouched for under a further domain that they share", async () => {
    const [sim, directory] = await Promise.all([useSim(), useSimDirectory()]);
    const directoryServers = {
      a: serverFor(directory, [ops], { domains: ["a", "both"] }),
      b: serverFor(directory, [mapping("ops-day", admins)], { domains: ["b", "both"] }),
    };
    await applyTo(sim, { directoryServers });
    expect(await checkedWho(sim, { directoryServers }, [], ["kim@a", "kim@b", "kim@both"])).toMatchObject({
      notes: [],
      unknown: [expect.stringContaining("who NAME@both")],
    });
  });
});
