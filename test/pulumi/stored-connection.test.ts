import { command, inputsFor } from "../helpers/lifecycle.js";
import { setPassword } from "../helpers/planning.js";
import { useSim } from "../helpers/sim.js";

const target = { address: "siem.example.com" };

test.each([
  ["a password", { auth: { password: "an old password" } }, /state holds the old password[^]*another failed login/],
  ["a token", { auth: { token: "an-old-token" } }, /state holds the old token/],
  ["a variable", { auth: { password: { env: "PATH" } } }, /Check the variable or file of `auth.password`/],
  ["a file that is gone", { tls: { ca: { file: "gone.pem" } } }, /gone\.pem[^]*put it back for one run/],
  ["a fingerprint", { tls: { fingerprints: ["AB".repeat(32)] } }, /uses the connection in Pulumi's state/],
])("a refresh and a delete that fail on %s in the state say how to mend it", async (_name, stale, cause) => {
  const sim = await useSim();
  const written = await command().up(inputsFor(sim, "SyslogTarget", target));
  const stored = { ...written, array: { ...written.array, ...stale } };
  const failures = [command().refresh(stored), command().remove(stored)];
  const [refresh, remove] = await Promise.all(failures.map((each) => each.catch(({ message }) => message)));
  for (const message of [refresh, remove]) {
    expect(message).toMatch(cause);
    expect(message).toContain("`pulumi up --refresh=false`");
    expect(message).not.toContain("Check `auth`");
  }
  expect(remove).toContain("with this resource still in the program");
  expect(sim.snapshot().syslogTargets).toHaveLength(1);
});

test("a password that could not be checked is not listed as drift, and the repair sets it all the same", async () => {
  const sim = await useSim();
  const localUsers = { monitor: { password: "monitor's password" }, storage: { password: "storage's password" } };
  const inputs = inputsFor(sim, "ArrayAccess", { access: { localUsers } });
  const stored = await command().up(inputs);
  await setPassword(sim, "monitor", "someone else's password");

  const check = command();
  const refreshed = await check.refresh(stored);
  expect(refreshed.drift).toEqual(["localUsers.monitor"]);
  expect(check.said.find((text) => text.includes("has drifted"))).not.toContain("storage");
  expect(check.said.join("\n")).toMatch(/storage.*not checked/);

  await setPassword(sim, "storage", "someone else's password");
  await command().up(inputs, refreshed);
  expect(sim.snapshot().passwords).toMatchObject({ monitor: "monitor's password", storage: "storage's password" });
});

test.each([false, true])("a LocalUser that could not be checked is still updated (secret: %s)", async (discreet) => {
  const sim = await useSim();
  const [monitor, storage] = ["monitor", "storage"].map((username) => {
    const inputs = inputsFor(sim, "LocalUser", { username, password: "a declared password" });
    return { ...inputs, __santricity: { ...inputs.__santricity, discreet } };
  });
  const stored = [await command().up(monitor), await command().up(storage)];
  await setPassword(sim, "monitor", "someone else's password");
  const check = command();
  await check.refresh(stored[0]);
  const refreshed = await check.refresh(stored[1]);
  expect(refreshed.drift).toEqual([]);
  expect((await command().diff(refreshed, storage)).changed).not.toEqual([]);
});
