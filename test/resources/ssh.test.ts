import { generateKeyPairSync } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { loadObject } from "../../provider/config/load.js";
import { reportOf } from "../../provider/engine/plan.js";
import { renderText } from "../../provider/report/formats.js";
import { run, useDocument, useFolder } from "../helpers/command.js";
import { apply, drift, expectApplied, expectInSync, plan, writes } from "../helpers/planning.js";
import { useSim } from "../helpers/sim.js";
import { publicKeyOf } from "../helpers/ssh-keys.js";

const [jo, kim] = ["jo@laptop", "kim@desk"].map(publicKeyOf);
const off = { enabled: false, requireKeyAndPassword: false };
const on = { ...off, enabled: true };
const privateKey = generateKeyPairSync("ed25519").privateKey.export({ type: "pkcs8", format: "pem" }).toString();
const privateLine = privateKey.split("\n")[1];
const textOf = (command, result) => renderText(reportOf(command, [result]), { colour: false });

function setSsh(sim, ssh) {
  sim.restore({ ...sim.snapshot(), ssh: { ...sim.snapshot().ssh, ...ssh } });
}

async function useArray(ssh = {}, options = {}) {
  const sim = await useSim(options);
  setSsh(sim, ssh);
  return sim;
}

describe("the switches", () => {
  test.each([true, false])(
    "drift on one controller names it and widens access (keepsOrder: %s)",
    async (keepsOrder) => {
      const sim = await useArray({ b: on }, { assumptions: { keepsOrder } });
      const result = await drift(sim, { ssh: { enabled: false } });
      expect(result.changes).toMatchObject([
        { widensAccess: true, differences: [{ field: "enabled", controller: "b" }] },
      ]);
      expect(textOf("drift", result)).toContain("enabled on controller B: true → false");
    },
  );

  test.each([1, 2])("a controller that the array leaves out is unchecked, with %i addresses listed", async (count) => {
    const sim = await useArray({ b: on }, { assumptions: { sshListsDownController: false } });
    sim.faults.down("b");
    const listed = { ...sim, controllers: sim.controllers.slice(0, count) };
    expect((await drift(listed, { ssh: { enabled: false } })).unchecked).toMatchObject([{ resource: "ssh" }]);
  });

  test.each(["before the plan", "after the plan"])(
    "nothing is written if a controller has left the list %s, since that could reset its switches",
    async (when) => {
      const strict = { enabled: true, requireKeyAndPassword: true };
      const assumptions = { sshListsDownController: false };
      const sim = await useArray({ a: strict, b: strict, authorizedKeys: jo }, { assumptions });
      const takeDown = () => sim.faults.down("b");
      if (when === "before the plan") takeDown();
      const result = await apply(sim, { ssh: { authorizedKeys: kim } }, { meanwhile: takeDown });
      expect([sim.snapshot().ssh.b, writes(sim)]).toEqual([strict, []]);
      expect([...result.refusals, ...result.errors]).toMatchObject([{ message: expect.stringContaining("only one") }]);
    },
  );

  test("import does not take one controller's switches for those of both", async () => {
    const sim = await useArray({ a: on }, { assumptions: { sshListsDownController: false } });
    sim.faults.down("b");
    const { stdout, stderr } = await run(["import"], { cwd: useDocument(sim) });
    expect(parse(stdout).arrays[sim.name].access.ssh).toEqual({ authorizedKeys: "none" });
    expect(stderr).toMatch(/SSH switches are left out.*only one controller/);
  });

  test("what is not declared stays as it is, even if it changed after the plan", async () => {
    const sim = await useArray();
    const theirs = { b: { ...off, requireKeyAndPassword: true }, authorizedKeys: `# ours\r\n${jo}\r\n` };
    expectApplied(await apply(sim, { ssh: { enabled: true } }, { meanwhile: () => setSsh(sim, theirs) }));
    expect(sim.snapshot().ssh).toEqual({ ...theirs, a: on, b: { ...theirs.b, enabled: true } });
  });

  test("a plan for one controller is not applied to the other, and has another digest", async () => {
    const [sim, access] = [await useArray({ a: on }), { ssh: { enabled: false } }];
    const first = await apply(sim, access, { meanwhile: () => setSsh(sim, { a: off, b: on }) });
    expect([first.status, writes(sim)]).toEqual(["failed", []]);
    const second = await plan(sim, access);
    expect(reportOf("plan", [second]).digest).not.toBe(reportOf("plan", [{ ...first, errors: [] }]).digest);
  });

  test("a simplex array has one controller to change", async () => {
    const sim = await useArray({}, { simplex: true });
    const result = await apply(sim, { ssh: { enabled: true } });
    expect(result).toMatchObject({
      status: "applied",
      unchecked: [],
      changes: [{ differences: [{ controller: "a" }] }],
    });
    expect(sim.snapshot().ssh).toMatchObject({ a: on, b: off });
  });

  test("a login that may not list the controllers still sets both", async () => {
    const sim = await useArray({ a: on, b: on });
    sim.faults.inject({ fault: 403, path: "/controllers", times: Infinity });
    expectApplied(await apply(sim, { ssh: { enabled: false } }));
    expect(sim.snapshot().ssh).toMatchObject({ a: off, b: off });
  });

  test.each([
    [{ enabled: true }, true],
    [{ requireKeyAndPassword: false }, true],
    [{ authorizedKeys: `${jo}\n${kim}` }, true],
    [{ authorizedKeys: `from="192.0.2.1" ${jo}` }, true],
    [{ authorizedKeys: jo.replace("jo@laptop", "another comment") }, false],
    [{ authorizedKeys: "none" }, false],
  ])("the change %j widens access: %s", async (ssh, widensAccess) => {
    const strict = { ...off, requireKeyAndPassword: true };
    const sim = await useArray({ a: strict, b: strict, authorizedKeys: jo });
    expect((await plan(sim, { ssh })).changes).toMatchObject([{ widensAccess }]);
  });

  test.each([
    [{ enabled: true }, "", true],
    [{ enabled: true, authorizedKeys: "none" }, jo, true],
    [{ enabled: true }, jo, false],
    [{ enabled: false }, "", false],
  ])("requiring a key with %j, where the array has %j, shuts everyone out: %s", async (ssh, authorizedKeys, warns) => {
    const { changes } = await plan(await useArray({ authorizedKeys }), {
      ssh: { ...ssh, requireKeyAndPassword: true },
    });
    expect(changes[0].effects.join()).toMatch(warns ? /nobody can log in/ : /^$/);
  });
});

describe("the keys", () => {
  test("order, line endings, blank lines and comments are no drift, and are not rewritten", async () => {
    const authorizedKeys = `# Support\r\n${kim}  \r\n\r\n${jo}`;
    const sim = await useArray({ authorizedKeys });
    expectInSync(await drift(sim, { ssh: { authorizedKeys: [jo, kim] } }));
    expectApplied(await apply(sim, { ssh: { enabled: true, authorizedKeys: `${jo}\n${kim}\n` } }));
    expect(sim.snapshot().ssh.authorizedKeys).toBe(authorizedKeys);
  });

  test.each([["none"], [[]]])("%j removes them all", async (authorizedKeys) => {
    const sim = await useArray({ a: on, authorizedKeys: jo });
    expectApplied(await apply(sim, { ssh: { authorizedKeys } }));
    expect(sim.snapshot().ssh).toEqual({ a: on, b: off, authorizedKeys: "" });
  });

  test("a key without a value removes none", async () => {
    const sim = await useArray({ authorizedKeys: jo });
    expectApplied(await apply(sim, { ssh: { enabled: true, authorizedKeys: null } }));
    expect(sim.snapshot().ssh.authorizedKeys).toBe(jo);
  });

  async function problemsOf(authorizedKeys) {
    const array = {
      controllers: ["a.example.com"],
      auth: { password: { env: "P" } },
      access: { ssh: { authorizedKeys } },
    };
    const env = { P: "password", EMPTY: "", PRIVATE: privateKey };
    return (await loadObject({ version: 1, arrays: { array } }, { env })).problems;
  }

  test.each([
    ["an empty text", "", /holds no key/],
    ["an empty variable", { env: "EMPTY" }, /holds no key/],
    ["comments alone", "# to do", /holds no key/],
    ["a private key", privateKey, /private key/],
    ["a private key in a variable", { env: "PRIVATE" }, /private key/],
    ["a private key as a comment", `${jo} ${privateKey.replaceAll("\n", " ")}`, /private key/],
    ["a private key without its header", privateLine, /Line 1 .* not a public key/],
    ["a file's name", `${jo}\nid_ed25519.pub`, /Line 2 .*\{ file: PATH \}/],
    ["two keys that YAML folded into one line", `${jo} ${kim}`, /several keys/],
    ["PuTTY's export", "---- BEGIN SSH2 PUBLIC KEY ----\nAAAA", /RFC 4716\) is cut off/],
  ])("%s is refused, and is not repeated", async (_name, authorizedKeys, message) => {
    const problems = await problemsOf(authorizedKeys);
    expect(problems).toMatchObject([{ severity: "error", message: expect.stringMatching(message) }]);
    expect(JSON.stringify(problems)).not.toContain(privateLine);
  });

  test("a key that was cut off gets a warning, and one with quoted options none", async () => {
    expect(await problemsOf(jo.slice(0, 60))).toMatchObject([{ severity: "warning" }]);
    expect(await problemsOf(`command="echo \\"a b\\"",no-pty ${jo}`)).toEqual([]);
  });

  test("a private key that someone put on the array is drift, and is not shown", async () => {
    const result = await drift(await useArray({ authorizedKeys: `${jo}\n${privateKey}` }), {
      ssh: { authorizedKeys: jo },
    });
    expect(result.status).toBe("differs");
    expect(JSON.stringify(result)).not.toContain(privateLine);
  });
});

describe("the command", () => {
  test.each(["authorizedKeys: |\n", "authorizedKeys:\n", "authorizedKeys: "])(
    "never prints a private key that was pasted after %j",
    async (opening) => {
      const indent = opening.endsWith("\n") ? " ".repeat(10) : "";
      const head =
        "version: 1\narrays:\n  lab:\n    controllers: [a.example.com]\n    auth: { password: { env: ARRAY_PASSWORD } }\n";
      const text = `${head}    access:\n      ssh:\n        ${opening}${privateKey.replace(/^(?=.)/gm, indent)}`;
      const { code, stdout, stderr } = await run(["validate"], { cwd: useFolder({ "access.yaml": text }) });
      expect(code).toBe(1);
      expect(stdout + stderr).not.toContain(privateLine.slice(24, 44));
    },
  );

  test("import writes both sections, leaves out what a document cannot say, and keeps what does not apply", async () => {
    const sims = [
      await useArray({ a: on, b: on, authorizedKeys: `${jo}\r\n${kim}` }, { name: "old", firmware: "11.9" }),
      await useArray({ b: on, authorizedKeys: privateKey }, { name: "new" }),
    ];
    const cwd = useDocument(sims, { legacyInterface: { enabled: false } });
    const { code, stderr } = await run(["import", "--out", "imported.yaml"], { cwd });
    const text = readFileSync(join(cwd, "imported.yaml"), "utf8");
    expect(code).toBe(0);
    expect(stderr).toMatch(/ssh\.enabled is left out[^]*ssh\.authorizedKeys is left out/);
    expect(text + stderr).not.toContain(privateLine);

    const { arrays } = await loadObject(parse(text), { env: { ARRAY_PASSWORD: "sim-admin-password" } });
    expect(arrays.map(({ access: { legacyInterface, ssh } }) => [legacyInterface, ssh])).toEqual([
      [{ enabled: true }, { ...on, authorizedKeys: `${jo}\n${kim}\n` }],
      [{ enabled: false }, { requireKeyAndPassword: false }],
    ]);
  });
});
