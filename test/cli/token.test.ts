import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { run, useDocument, writeFiles } from "../helpers/command.js";
import { useSim, useSimFleet } from "../helpers/sim.js";

const day = 86_400;

async function setUp(options = {}) {
  const sim = await useSim(options);
  await sim.request("POST", "/access-token/settings", { maxDuration: 90 * day });
  const cwd = useDocument(sim);
  const file = join(cwd, "tokens");
  return {
    sim,
    cwd,
    file,
    create: (...flags) => run(["token", "create", "--out", file, ...flags], { cwd }),
    tokens: () => readFileSync(file, "utf8").trimEnd().split("\n"),
    withToken: (...args) =>
      run(args, { cwd: useDocument(sim, { accessTokens: { maxDays: 90 } }, { auth: { token: { file } } }) }),
    works: async (token, controller) =>
      (await sim.request("GET", "/saml", undefined, { token, controller })).status === 200,
  };
}

const failure = (words) => ({ code: 1, stderr: expect.stringMatching(words) });

describe("token create", () => {
  test("it writes a private file with a token for each controller, which is never printed", async () => {
    const { sim, file, create, tokens, withToken, works } = await setUp();
    const created = await create("--verbose", "--days", "2");
    const [a, b] = tokens();
    expect([created.code, statSync(file).mode & 0o777, sim.logins()]).toEqual([0, 0o600, []]);
    expect([await works(a, "a"), await works(b, "b"), await works(a, "b")]).toEqual([true, true, false]);

    sim.faults.down("a");
    const used = await withToken("drift", "--verbose");
    expect(used).toMatchObject({ code: 0 });
    for (const token of [a, b]) expect(JSON.stringify([created, used])).not.toContain(token.split(".")[2]);

    sim.clock.advance((2 * day - 600) * 1000);
    expect(await works(b, "b")).toBe(true);
    await sim.faults.up("a");
    sim.clock.advance(600_000);
    expect(await withToken("drift")).toMatchObject({ code: 1 });
  });

  test("it tells when the token really ends, if the array allows less than was asked", async () => {
    const { create } = await setUp();
    const [, until] = /valid until (.+) UTC/.exec((await create("--days", "200")).stdout);
    expect((Date.parse(`${until}Z`) - Date.now()) / day / 1000).toBeCloseTo(90, 1);
  });

  test.each([
    ["a", "b"],
    ["b", "a"],
  ])("with controller %s down it warns, and keeps the token of %s", async (down, other) => {
    const { sim, create, tokens, withToken, works } = await setUp();
    sim.faults.down(down);
    expect(await create()).toMatchObject({ code: 0, stderr: expect.stringContaining("only one controller made") });
    expect([tokens().length, await works(tokens()[0], other)]).toEqual([1, true]);
    await sim.faults.up(down);
    expect(await withToken("drift")).toMatchObject({ code: 0 });
  });

  test("with tokens off it says how to turn them on, and leaves no file", async () => {
    const { sim, file, create } = await setUp();
    await sim.request("POST", "/access-token/settings", { maxDuration: 0 });
    expect(await create()).toMatchObject(failure(/turned off. Declare accessTokens.maxDays/));
    expect(existsSync(file)).toBe(false);
  });

  test("it makes no token when the file exists", async () => {
    const { sim, cwd, create, tokens } = await setUp();
    writeFiles(cwd, { tokens: "mine" });
    expect(await create()).toMatchObject(failure(/never overwritten/));
    expect([tokens(), sim.requests]).toEqual([["mine"], []]);
  });

  test("a token cannot make another", async () => {
    const { cwd, create, withToken } = await setUp();
    await create();
    expect(await withToken("token", "create", "--out", join(cwd, "more"))).toMatchObject(
      failure(/cannot make another/),
    );
    expect(existsSync(join(cwd, "more"))).toBe(false);
  });

  test("of several arrays, one must be chosen", async () => {
    const cwd = useDocument((await useSimFleet(2)).arrays);
    expect(await run(["token", "create", "--out", "tokens"], { cwd })).toMatchObject(failure(/with --only/));
  });
});

describe("token revoke", () => {
  describe.each([true, false])("with tokensPerController %s", (tokensPerController) => {
    test.each(["a password", "the token itself"])("%s ends the tokens of both controllers", async (way) => {
      const { cwd, create, tokens, withToken, works } = await setUp({ assumptions: { tokensPerController } });
      await create();
      const working = async () => [await works(tokens()[0], "a"), await works(tokens()[1], "b")];
      expect(await working()).toEqual([true, true]);
      const revoke = ["token", "revoke", "--yes"];
      const result = await (way === "a password"
        ? run(revoke, { cwd })
        : withToken(...revoke, "--allow", "own-access"));
      expect(result).toMatchObject({ code: 0, stdout: "sim-01: all tokens are revoked.\n" });
      expect(await working()).toEqual([false, false]);
    });
  });

  test("it revokes nothing without --yes, nor its own token without --allow", async () => {
    const { cwd, create, tokens, withToken, works } = await setUp();
    await create();
    expect(await run(["token", "revoke"], { cwd })).toMatchObject(failure(/--yes/));
    expect(await withToken("token", "revoke", "--yes")).toMatchObject(failure(/--allow own-access/));
    expect(await works(tokens()[0], "a")).toBe(true);
  });

  test("it skips and names an array whose firmware has no tokens", async () => {
    const { sim, create, tokens, works } = await setUp();
    await create();
    const cwd = useDocument([sim, await useSim({ name: "old", firmware: "11.5" })]);
    const { code, stdout } = await run(["token", "revoke", "--yes"], { cwd });
    expect([code, await works(tokens()[0], "a")]).toEqual([0, false]);
    expect(stdout).toContain("old: skipped, since its firmware has no access tokens.");
  });

  test("it does not take a failed read for old firmware", async () => {
    const { sim, cwd, create, tokens, works } = await setUp();
    await create();
    sim.faults.inject({ fault: 404, path: "/access-token/settings", times: Infinity });
    expect(await run(["token", "revoke", "--yes"], { cwd })).toMatchObject({ code: 0 });
    expect([await works(tokens()[0], "a"), await works(tokens()[1], "b")]).toEqual([false, false]);
  });

  test("with a controller down it revokes what it can, and fails", async () => {
    const { sim, cwd, create, tokens, works } = await setUp();
    await create();
    sim.faults.down("a");
    expect(await run(["token", "revoke", "--yes"], { cwd })).toMatchObject(failure(/Tokens may still work/));
    expect(await works(tokens()[1], "b")).toBe(false);
  });

  test("with a token that only one controller takes, it does not claim to have reached both", async () => {
    const { cwd, create, tokens, withToken, works } = await setUp();
    await create();
    const [a, b] = tokens();
    writeFiles(cwd, { tokens: a });
    const result = await withToken("token", "revoke", "--yes", "--allow", "own-access");
    expect(result).toMatchObject(failure(/Tokens may still work/));
    expect([await works(a, "a"), await works(b, "b")]).toEqual([false, true]);
  });
});

describe("token revoke with one controller's address", () => {
  const revoke = (sim, controllers) =>
    run(["token", "revoke", "--yes"], { cwd: useDocument(sim, {}, { controllers }) });

  test.each([
    ["alone", ([a]) => [a]],
    ["in two spellings", ([a]) => [a, a.replace("127.0.0.1", "localhost")]],
  ])("%s revokes there, and fails, since the other's tokens still work", async (_name, choose) => {
    const { sim, create, tokens, works } = await setUp();
    await create();
    const [a, b] = tokens();
    expect(await revoke(sim, choose(sim.controllers))).toMatchObject(failure(/may still work.*both controllers/));
    expect([await works(a, "a"), await works(b, "b")]).toEqual([false, true]);
  });

  test("is enough for a simplex array", async () => {
    const { sim, create, tokens, works } = await setUp({ simplex: true });
    await create();
    expect([(await revoke(sim, sim.controllers)).code, await works(tokens()[0], "a")]).toEqual([0, false]);
  });
});
