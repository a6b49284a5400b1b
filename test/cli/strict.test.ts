import { readFileSync } from "node:fs";
import { join } from "node:path";
import { entryFor, run, useDocument, useFolder } from "../helpers/command.js";
import { useSim, useSimFleet, useSimIdentityProvider } from "../helpers/sim.js";

test("an array that manages nothing is named once, and fails only a strict check", async () => {
  const [managed, idle] = (await useSimFleet(2)).arrays;
  const arrays = { managed: entryFor(managed, { syslogTargets: [] }), idle: entryFor(idle) };
  const cwd = useFolder({ "access.yaml": { version: 1, arrays } });
  const junit = () => readFileSync(join(cwd, "drift.xml"), "utf8");

  const lenient = await run(["drift", "--output", "junit=drift.xml"], { cwd });
  expect(lenient).toMatchObject({ code: 0, stderr: "" });
  expect(lenient.stdout).toMatch(
    /^idle {2}in sync, not fully checked\n {2}\? .*declares nothing.*\nmanaged {2}in sync\n/,
  );
  expect(junit()).toMatch(/errors="0".*<system-out>.*declares nothing/s);

  const strict = await run(["drift", "--strict", "--output", "junit=drift.xml"], { cwd });
  expect(strict).toMatchObject({
    code: 1,
    stdout: lenient.stdout,
    stderr: expect.stringContaining("--strict: 1 array"),
  });
  expect(junit()).toMatch(/errors="1".*name="managed"\/>.*<error message="not checked/s);
  expect((await run(["drift", "--strict", "--only", "managed"], { cwd })).code).toBe(0);
});

test("saved metadata past its validUntil is still compared, and is not uploaded", async () => {
  const [sim, idp] = await Promise.all([useSim(), useSimIdentityProvider()]);
  const validUntil = (year) => {
    const metadata = idp.metadata.replace("<EntityDescriptor ", `$&validUntil="${year}-01-01T00:00:00Z" `);
    return { cwd: useDocument(sim, { saml: { identityProvider: { metadata } } }) };
  };
  expect((await run(["apply", "--yes"], validUntil(2001))).code).toBe(1);
  expect(sim.snapshot().saml.identityProvider).toBeUndefined();

  expect((await run(["apply", "--yes"], validUntil(2999))).code).toBe(0);
  expect(await run(["drift", "--strict"], validUntil(2001))).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/warning: .*expired on 2001-01-01/),
  });
});
