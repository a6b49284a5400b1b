import { defaultAssumptions } from "../../sim-array/array/assumptions.js";
import { chooseRelease } from "../../sim-array/array/firmware.js";
import { operations } from "../../sim-array/routes/operations.js";
import { takeMismatches, useSim } from "../helpers/sim.js";
import { isSnmp, namedDescriptions } from "../helpers/swagger.js";
import { call, logIn, setPassword, system } from "../sim-array/calls.js";

const descriptions = namedDescriptions();
if (descriptions.length === 0)
  throw new Error("Set SANTRICITY_SWAGGER to one or more Swagger files, separated as in PATH.");

const nameOf = ({ method, path }) => `${method} ${path}`;

/** An array's own description also covers storage, which is not simulated. One cut down to access management must be covered whole. */
function inScope(description) {
  if (!description.operations.some(({ path }) => path.endsWith("/volumes"))) return description;
  const simulated = new Set(operations.map(nameOf));
  return { ...description, operations: description.operations.filter((operation) => simulated.has(nameOf(operation))) };
}

describe.each(descriptions.map(inScope))("$name", (description) => {
  const { firmware } = description;

  test(`firmware ${firmware} has just the described operations, with the described roles`, () => {
    const { features } = chooseRelease({ firmware }, defaultAssumptions);
    const described = description.operations.map((operation) => [
      nameOf(operation),
      operation.roles.includes("ALL_ACCESS") ? "anyone" : operation.roles.toSorted(),
    ]);
    const simulated = operations
      .filter((operation) => !operation.undescribed && (!operation.needs || features.includes(operation.needs)))
      .filter((operation) => !isSnmp(operation) || description.operations.some(isSnmp))
      .map((operation) => [nameOf(operation), operation.roles === "anyone" ? "anyone" : operation.roles.toSorted()]);
    expect(Object.fromEntries(simulated)).toEqual(Object.fromEntries(described));
  });

  test.each(["nobody", "monitor", "support", "storage", "security", "admin"])(
    "%s is let into just the operations that the description allows",
    async (user) => {
      const sim = await useSim({ firmware, reloadMs: 0 });
      await setPassword(sim, user);
      const caller = user === "nobody" ? { token: "none" } : { user, password: `${user}-password` };
      const held = (await sim.request("GET", `${system}/ldap/roles`, undefined, caller)).body?.userRoles ?? [];
      const admitted = [];
      for (const operation of description.operations) {
        const { status } = await sim.request(
          operation.method,
          operation.path.replace(/\{.+?\}/g, "1"),
          undefined,
          caller,
        );
        if (status !== 401 && status !== 403) admitted.push(nameOf(operation));
      }
      const allowed = description.operations.filter(({ roles }) =>
        roles.some((role) => role === "ALL_ACCESS" || held.includes(role)),
      );
      expect(admitted).toEqual(allowed.map(nameOf));
    },
  );

  test.each([false, true])(
    "the controllers and their network services are as described (simplex: %s)",
    async (simplex) => {
      const sim = await useSim({ firmware, simplex });
      const configuration = sim.snapshot();
      configuration.network.a.ntp = { source: "static", servers: ["ntp.example.com", "192.0.2.1", "2001:db8::1"] };
      configuration.network.a.dns = { source: "static", servers: ["192.0.2.2"] };
      configuration.network.b.ntp = { source: "dhcp", servers: ["192.0.2.3"] };
      configuration.snmp.communities = [{ name: "community" }];
      configuration.snmp.usmUsers = [
        { name: "nms", authProtocol: "sha", authPassword: "secret", privProtocol: "none" },
      ];
      sim.restore(configuration);
      expect((await sim.request("GET", `${system}/snmp`)).status).toBe(200);
      for (const path of [`${system}/controllers`, `${system}/configuration/ethernet-interfaces`])
        expect((await sim.request("GET", path)).body).toHaveLength(simplex ? 1 : 2);
      expect(takeMismatches()).toEqual([]);
    },
  );

  test("the switch of the legacy interface may answer only if it is described", () => {
    const request = { method: "GET", path: `/devmgr/v2${system}/symbol-port` };
    const mismatches = description.checkReply(request, { status: 200, body: { symbolPortEnabled: true } });
    expect(mismatches).toHaveLength(firmware === "12.0" ? 1 : 0);
  });

  test.each([
    [{ status: 200, body: { maxDuration: "0" } }, /must be number/],
    [{ status: 200, body: {} }, /required property/],
    [{ status: 200, body: { maxDuration: 0, extra: 1 } }, /additional properties extra/],
    [{ status: 204 }, /status is not described/],
    [{ status: 500 }, /status is not described/],
    [{ status: 422 }, /must be object/],
  ])("the reply %j is a mismatch", (reply, message) => {
    expect(description.checkReply({ method: "GET", path: "/devmgr/v2/access-token/settings" }, reply)).toEqual([
      expect.stringMatching(message),
    ]);
  });
});

test.each([
  ["GET", "/ldap", undefined, /no such operation/],
  ["GET", "/saml?verbose=true", undefined, /verbose is not described/],
  ["DELETE", `${system}/audit-log?retentionCount=many`, undefined, /must be integer/],
  ["POST", `${system}/audit-log/config`, { auditLogLevel: "some" }, /allowed values/],
  ["POST", `${system}/syslog`, undefined, /body is missing/],
  ["POST", `${system}/login-banner`, undefined, /form has the files/],
  [
    "POST",
    `${system}/ldap/addDomain`,
    { ldapUrl: "", names: [], groupAttributes: [], roleMapCollection: [{ name: "none", caseless: true }] },
    /caseless/,
  ],
])("%s %s with %j is a mismatch from the provider, and from nobody else", async (method, path, body, message) => {
  const sim = await useSim();
  const { cookie } = await logIn(sim);
  await call(sim, method, path, { body, headers: { cookie } });
  expect(takeMismatches()).toEqual([]);
  await call(sim, method, path, { body, headers: { cookie, "user-agent": "santricity-access/0" } });
  expect(takeMismatches()).toEqual(descriptions.map(() => expect.stringMatching(message)));
});
