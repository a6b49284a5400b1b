import { reviewMappings } from "../../provider/who/findings.js";
import { compileMappings, compileRoleResolver, obstacles, rolesGivenBy } from "../../provider/who/effective-roles.js";
import { unreadablePatterns } from "../../provider/who/unknowns.js";

const MONITOR = "storage.monitor";
const ADMINS = "CN=Storage Admins,OU=Groups,DC=corp";
const OPS = "CN=ops-emea,OU=Groups,DC=corp";
const STAFF = "CN=Doe\\2C Partners,OU=Groups,DC=corp";
const EMPTY = "CN=Auditors,OU=Groups,DC=corp";

const mapping = (pattern, roles = [MONITOR], ignoreCase = true) => ({ pattern, roles, ignoreCase });
const person = (username, groups, disabled = false) => ({ username, dn: `CN=${username}`, groups, disabled });
const listing = {
  people: [
    person("jo", [ADMINS, STAFF]),
    person("sam", [OPS, STAFF]),
    person("max", [ADMINS], true),
    person("lee", []),
  ],
  groups: [ADMINS, OPS, STAFF, EMPTY],
};

test("a person holds the roles of every mapping that matches one of their groups", async () => {
  const mappings = [
    mapping("cn=ops-.*"),
    mapping(ADMINS, ["storage.admin", MONITOR]),
    mapping(EMPTY, ["security.admin"]),
  ];
  const match = await compileMappings(mappings);
  expect(match([ADMINS, OPS])).toEqual({
    matched: mappings.slice(0, 2),
    undecided: [],
    dependsOnCase: [],
  });
  expect(rolesGivenBy(match([ADMINS, OPS]).matched)).toEqual(["storage.admin", MONITOR]);
  expect(rolesGivenBy(match([OPS]).matched)).toEqual([MONITOR]);
  expect(rolesGivenBy(match([STAFF]).matched)).toEqual([]);
});

test("case counts when the mapping says so", async () => {
  const match = await compileMappings([mapping("cn=ops-.*", [MONITOR], false)]);
  expect(match([OPS]).matched).toEqual([]);
});

test("the role none gives nothing and takes nothing away", async () => {
  const match = await compileMappings([mapping(".*", ["none"]), mapping(OPS)]);
  expect([rolesGivenBy(match([ADMINS]).matched), rolesGivenBy(match([OPS]).matched)]).toEqual([[], [MONITOR]]);
});

test("a pattern that we cannot evaluate is undecided for anyone who has a group", async () => {
  const mappings = [mapping("(?!CN=x).*"), mapping("(")];
  const match = await compileMappings(mappings);
  expect(match([OPS])).toEqual({ matched: [], undecided: mappings, dependsOnCase: [] });
  expect(match([]).undecided).toEqual([]);
});

test("sound mappings give no finding, also for an empty group or one that holds everybody", async () => {
  const mappings = [mapping(STAFF.replace("\\", "\\\\")), mapping(EMPTY), mapping("CN=ops-.*", ["support.admin"])];
  expect(await reviewMappings(mappings, listing)).toEqual([]);
});

test.each([
  ["CN=Storage Admin,OU=Groups,DC=corp", ADMINS],
  ["CN=Auditors, OU=Groups, DC=corp", EMPTY],
  ["CN=Doe\\\\, Partners,OU=Groups,DC=corp", STAFF],
  ["Storage Admins", ADMINS],
  ["CN=opps-.*,OU=Groups,DC=corp", OPS],
  ["CN=.*auditers.*", EMPTY],
])("%s matches no group, and %s is offered", async (pattern, nearest) => {
  expect(await reviewMappings([mapping(pattern)], listing)).toEqual([
    { kind: "no-group", mapping: mapping(pattern), nearest },
  ]);
});

test.each([".*", "CN=.+", ".*,DC=corp", "CN=Doe.*"])("%s is found to match everyone", async (pattern) => {
  expect(await reviewMappings([mapping(pattern)], listing)).toEqual([{ kind: "everyone", mapping: mapping(pattern) }]);
});

test("a person with a role but no Monitor is found, unless disabled", async () => {
  const resolveRoles = await compileRoleResolver([mapping(ADMINS, ["storage.admin"])]);
  const lacking = listing.people.filter((person) => resolveRoles(person).obstacle === obstacles.noMonitor);
  expect(lacking).toEqual([listing.people[0]]);
  expect(resolveRoles(lacking[0]).mapped).toEqual(["storage.admin"]);
});

test("nobody is said to lack Monitor when an undecided mapping may give it", async () => {
  const mappings = [mapping(ADMINS, ["storage.admin"]), mapping("(?=CN).*")];
  expect((await compileRoleResolver(mappings))(listing.people[0]).obstacle).toBe(obstacles.undecided);
  expect(await unreadablePatterns(mappings)).toEqual([expect.stringContaining("it uses look-around")]);
  expect(await reviewMappings(mappings, listing)).toEqual([]);
});

test("a partial listing proves no group missing", async () => {
  const mappings = [mapping("CN=Elsewhere,DC=corp"), mapping("CN=Doe.*"), mapping(".*")];
  expect(await reviewMappings(mappings, { ...listing, incomplete: "size limit" })).toEqual([
    { kind: "everyone", mapping: mappings[2] },
  ]);
});
