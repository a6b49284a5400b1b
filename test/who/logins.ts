// Holds what `who` and `--impact` say against real logins to the simulator.
import { localUserRoles, roles as mappableRoles } from "../../schema/roles.js";
import { system } from "../helpers/planning.js";
import { firstArray, runOn } from "./fixtures.js";

export const inCorp = (name) => `${name}@corp.example.com`;
const everyone = [...Object.keys(localUserRoles), ...["jo", "sam", "kim", "lee"].map(inCorp)];

/** The roles with which each person gets in. Someone who is turned away has none. */
export async function logIn(sim, people = everyone) {
  const roles = {};
  for (const user of people) {
    const [name] = user.split("@");
    const password = name === user ? (sim.snapshot().passwords[user] ?? "") : `${name}-password`;
    const { status, body } = await sim.request("GET", `${system}/ldap/roles`, undefined, { user, password });
    roles[user] = status === 200 ? mappableRoles.filter((role) => body.userRoles.includes(role)) : [];
    // A good login makes the array forget the failed one, which would count towards a lockout.
    if (status !== 200) await sim.request("GET", `${system}/ldap/roles`);
  }
  return roles;
}

/** Runs `who`, and fails if a yes or a no is wrong, or if someone who gets in is missing from a complete answer. */
export async function checkedWho(sim, access, args = ["--live"], people = everyone) {
  const result = await runOn(sim, access, ["who", ...args, "--format", "json"]);
  const answer = firstArray(result);
  const actual = await logIn(sim, people);
  for (const [name, roles] of Object.entries(actual)) {
    const rows = answer.people.filter((row) => row.name === name);
    if (rows.length === 0 && answer.complete) expect({ name, roles }).toEqual({ name, roles: [] });
    for (const { canLogIn, roles: sure, possibleRoles = [] } of rows.filter((row) => row.canLogIn !== null)) {
      const withoutPossible = roles.filter((role) => !possibleRoles.includes(role));
      expect({ name, roles: withoutPossible }).toEqual({ name, roles: canLogIn ? sure : [] });
    }
  }
  const verdicts = Object.fromEntries(answer.people.map(({ name, canLogIn }) => [name.split("@")[0], canLogIn]));
  return { ...answer, code: result.code, verdicts, actual };
}

/**
 * Applies a document with `--impact`, and fails if a sure change did not happen, or if one happened that was neither
 * named nor covered by an `unknown`. Gives what was said and what happened, each as lines such as `+security.admin jo`.
 * `cutsOff` is a server that the array cannot reach afterwards, which `apply` has to report as its only failure.
 */
export async function checkedImpact(sim, access, { args = [], people = everyone, env = {}, cutsOff = undefined } = {}) {
  const before = await logIn(sim, people);
  const result = await runOn(
    sim,
    access,
    ["apply", "--yes", "--impact", "--allow=lost-trust", "--format", "json", ...args],
    {},
    env,
  );
  const { status, refusals, errors, impact } = firstArray(result);
  const cutOff = { resource: cutsOff, message: expect.stringMatching(/can no longer connect|cannot connect/) };
  const outcome = cutsOff
    ? { status: "failed", errors: [expect.objectContaining(cutOff)] }
    : { status: "applied", errors: [] };
  expect({ status, refusals, errors }).toEqual({ ...outcome, refusals: [] });
  const after = await logIn(sim, people);

  const lines = (sign, role, names: string[] = []) => names.map((name) => `${sign}${role} ${name.split("@")[0]}`);
  const having = (role, one, other) => people.filter((name) => one[name].includes(role) && !other[name].includes(role));
  const happened = mappableRoles.flatMap((role) => [
    ...lines("+", role, having(role, after, before)),
    ...lines("-", role, having(role, before, after)),
  ]);
  const sure = impact.roles.flatMap(({ role, gain, lose }) => [...lines("+", role, gain), ...lines("-", role, lose)]);
  const maybe = impact.roles.flatMap(({ role, mayGain, mayLose }) => [
    ...lines("+", role, mayGain),
    ...lines("-", role, mayLose),
  ]);
  expect(happened).toEqual(expect.arrayContaining(sure));
  if (impact.unknown.length === 0) expect([sure.toSorted(), maybe]).toEqual([happened.toSorted(), []]);
  return { sure, maybe, unknown: impact.unknown.join("\n"), happened };
}
