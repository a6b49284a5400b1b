import { describeLastLogin } from "../../provider/report/holders.js";
import { madeUpPerson } from "../helpers/made-up-review.js";
import { apply, expectApplied, setPassword, system } from "../helpers/planning.js";
import { configure, reviewOf } from "../helpers/review.js";
import { useSim, useSimDirectory, useSimFleet } from "../helpers/sim.js";
import { admins, corp, mapping, storage } from "../who/fixtures.js";

const day = 86_400_000;
const logIn = (sim, userId, password) => sim.request("POST", "/devmgr/utils/login", { userId, password });
const daysFromNow = (time) => Math.round((Date.parse(time) - Date.now()) / day) + 0;
const loginsOf = ({ people }, name) =>
  people.find((person) => person.name === name).lastLogins?.map(({ array, time }) => [array, daysFromNow(time)]);

test("each array's last login of a person is found under any spelling, and a failed one is none", async () => {
  const directory = await useSimDirectory();
  const { arrays } = await useSimFleet(2, { directory });
  const [one, other] = arrays;
  const access = corp(directory, [mapping("Security Admins", admins), mapping("Storage Admins (EU)", storage)], {
    domains: ["corp.example.com", "corp"],
    bind: { user: directory.bindUser, password: directory.bindPassword },
  });
  for (const sim of arrays) {
    expectApplied(await apply(sim, access));
    await setPassword(sim, "storage", "a password for storage");
    expect((await logIn(sim, "jo@corp.example.com", "jo-password")).status).toBe(200);
  }
  other.clock.advance(3 * day);
  expect((await logIn(other, "JO@corp", "jo-password")).status).toBe(200);
  other.clock.advance(2 * day);
  expect((await logIn(other, "jo@corp", "wrong")).status).toBe(401);
  expect((await logIn(other, "sam@corp", "wrong")).status).toBe(401);

  const { review } = await reviewOf(arrays, { access });
  expect(review.access).toHaveLength(1);
  const [group] = review.access;
  const jo = group.people.find(({ name }) => name.startsWith("jo@")).name;
  expect(loginsOf(group, jo)).toEqual([
    [one.name, 0],
    [other.name, 3],
  ]);
  expect([loginsOf(group, jo.replace("jo", "sam")), loginsOf(group, "storage")]).toEqual([undefined, undefined]);
});

test("a request with HTTP Basic is a login", async () => {
  const sim = await useSim();
  const password = "a password for security";
  await setPassword(sim, "security", password);
  const reply = await sim.request("POST", `${system}/audit-log/config`, sim.snapshot().auditLog, {
    user: "security",
    password,
  });
  expect(reply.status).toBe(200);
  expect(loginsOf((await reviewOf(sim)).review.access[0], "security")).toEqual([[sim.name, 0]]);
});

test.each(["oldestFirst", "newestFirst"])("a log of several pages that runs %s is read whole", async (auditOrder) => {
  const sim = await useSim({ assumptions: { auditOrder } });
  configure(sim, ({ auditLog }) => (auditLog.auditLogMaxRecords = 5000));
  sim.auditLog.fill(2 * 24 * 60);
  const { review } = await reviewOf(sim);
  expect(daysFromNow(review.arrays[0].loginsSince)).toBe(-2);
  expect(loginsOf(review.access[0], "storage")).toEqual([[sim.name, 0]]);
});

test("a log that cannot be read leaves the people listed, their logins unknown, and says why", async () => {
  const sim = await useSim();
  sim.faults.inject({ method: "GET", path: /audit-log\/messages/, fault: 403, times: 99 });
  const { review } = await reviewOf(sim);
  const [{ people, notes, unknown }] = review.access;
  expect(people.map((person) => describeLastLogin(person, review.arrays))).toEqual(Array(5).fill("unknown"));
  expect(notes).toContainEqual(expect.stringContaining(`Last logins are unknown on ${sim.name}: `));
  expect(unknown).toEqual([]);
});

const [january, march, may] = ["01", "03", "05"].map((month) => `2027-${month}-01T08:00:00.000Z`);
const twoLogins = [
  { array: "a", time: may },
  { array: "b", time: march },
];

test.each([
  ["none since 2027-03-01 08:00", {}, [march, january]],
  ["none since 2027-01-01 08:00; unknown on 1 array", {}, [january, undefined]],
  ["2027-05-01 08:00 on a", { lastLogins: twoLogins }, [january, january]],
  ["unknown", { isMapping: true }, [january]],
])("a last login reads %p", (text, more, starts) => {
  const logs = starts.map((loginsSince) => ({ name: "any", loginsSince }));
  expect(describeLastLogin(madeUpPerson("jo", [], more), logs)).toBe(text);
});
