import { useSim } from "../helpers/sim.js";
import { logIn, setPassword } from "./calls.js";

async function failLogins(sim, count) {
  for (let made = 0; made < count; made++) await logIn(sim, "admin", "wrong");
}

test("an array takes an edited snapshot of another, and refuses what is not a snapshot", async () => {
  const [sim, other] = await Promise.all([useSim(), useSim({ adminPassword: "another password" })]);
  sim.restore({ ...other.snapshot(), loginBanner: "Restored" });
  expect(sim.auditLog.records()).toEqual([]);
  expect((await logIn(sim, "admin", "another password")).status).toBe(200);
  expect(sim.snapshot().loginBanner).toBe("Restored");
  expect(() => sim.restore({ ...other.snapshot(), lockout: 5 })).toThrow('at "/lockout"');
});

test("a lockout is listed, and unlock ends it", async () => {
  const sim = await useSim();
  await failLogins(sim, 4);
  expect(sim.lockedOut()).toEqual([]);
  await failLogins(sim, 1);
  expect(sim.lockedOut()).toEqual(["127.0.0.1"]);
  sim.unlock();
  expect((await logIn(sim)).status).toBe(200);
});

test("a rehearsal leaves no change, record or failed login, and clears no earlier failure", async () => {
  const sim = await useSim();
  await failLogins(sim, 4);
  const before = [sim.snapshot(), sim.auditLog.records()];
  const lockedInside = await sim.rehearse(async () => {
    await setPassword(sim, "monitor");
    await failLogins(sim, 5);
    return sim.lockedOut();
  });
  expect([lockedInside, sim.lockedOut()]).toEqual([["127.0.0.1"], []]);
  expect([sim.snapshot(), sim.auditLog.records()]).toEqual(before);
  await failLogins(sim, 1);
  expect(sim.lockedOut()).toEqual(["127.0.0.1"]);
});
