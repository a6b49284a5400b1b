// Runs the real commands, and holds what they print against the published schemas.
import { apply, expectApplied } from "../helpers/planning.js";
import { parsePublished } from "../helpers/published-schemas.js";
import { useSim, useSimDirectory, useSimIdentityProvider } from "../helpers/sim.js";
import { admins, corp, mapping, runOffline, runOn, samlFor, unreadablePattern } from "../who/fixtures.js";

const mappings = [
  mapping("Security Admins", admins),
  mapping("Nobody", admins),
  { groupPattern: unreadablePattern, roles: ["storage.admin", "storage.monitor"] },
];

test.each([[[]], [["jo@corp.example.com"]], [["--attribute", "memberOf=array-security"]]])(
  "the JSON of who %j fits its published schema",
  async (args) => {
    const [directory, identityProvider] = await Promise.all([useSimDirectory(), useSimIdentityProvider()]);
    const access = { ...corp(directory, mappings), ...samlFor(identityProvider) };
    const { stdout } = await runOffline(access, [...args, "--format", "json"]);
    expect(parsePublished("who", stdout).arrays[0].people).toContainEqual(
      expect.objectContaining({ roles: admins, source: expect.stringMatching(/directory|saml/) }),
    );
  },
);

test("the JSON of a review fits its published schema, also for an array that cannot be read", async () => {
  const [directory, identityProvider] = await Promise.all([useSimDirectory(), useSimIdentityProvider()]);
  const sim = await useSim({ directory });
  const closed = await useSim({ name: "closed", adminPassword: "another password" });
  const bind = { user: directory.bindUser, password: directory.bindPassword };
  expectApplied(await apply(sim, { ...corp(directory, mappings, { bind }), ...samlFor(identityProvider) }));

  const { stdout, stderr } = await runOn([sim, closed], corp(directory, mappings), ["review", "--format", "json"]);
  const { access, certificates } = parsePublished("review", stdout);
  expect(access[0].people.map(({ name }) => name)).toContain("jo@corp.example.com");
  expect(access[1]).toMatchObject({
    arrays: ["closed"],
    people: [],
    unknown: [expect.stringContaining("could not be read")],
  });
  expect(new Set(certificates.map(({ use }) => use)).size).toBe(3);
  expect(stdout + stderr).not.toContain(directory.bindPassword);
});
