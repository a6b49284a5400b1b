// Only the identity provider knows who has which attribute. All that is known is that someone can manage the array now,
// so access is safe only if every combination of values that allows it still does afterwards.
import { compilePattern, asLiteral } from "../../formats/pattern/pattern.js";
import { describeMapping, groupMappings, mappingKey, type RoleMapping } from "../../resources/role-mappings.js";
import { rolesToManage } from "./proposal.js";

/** Describes each combination of attribute values that gives Security admin and Monitor before, and not surely after. */
export async function samlAdminsAtRisk(before: RoleMapping[], after: RoleMapping[]): Promise<string[]> {
  // Each mapping stands for the people whom it matches: `had` are the roles that they all have now, and `has` afterwards.
  const holders = await Promise.all(
    [...groupMappings(before).values()].map(async (mapping) => ({
      mapping,
      had: await rolesSurelyGiven(mapping, before),
      has: await rolesSurelyGiven(mapping, after),
    })),
  );
  const manages = (roles: string[]): boolean => rolesToManage.every((role) => roles.includes(role));
  const monitors = holders.filter(({ mapping }) => mapping.roles.includes("storage.monitor"));
  return holders
    .filter(({ mapping, has }) => mapping.roles.includes("security.admin") && !manages(has))
    .flatMap((admin) => {
      if (manages(admin.had)) return [describeMapping(admin.mapping)];
      // These people manage the array only if another of their attribute values gives them Monitor.
      return monitors
        .filter((monitor) => !manages([...admin.has, ...monitor.has]))
        .map((monitor) => `${describeMapping(admin.mapping)} and ${describeMapping(monitor.mapping)}`);
    });
}

/** The roles that `mappings` give to everyone whom `matched` applies to. */
async function rolesSurelyGiven(matched: RoleMapping, mappings: RoleMapping[]): Promise<string[]> {
  const roles: string[] = [];
  for (const mapping of mappings) if (await surelyIncludes(mapping, matched)) roles.push(...mapping.roles);
  return roles;
}

/** Whether `wider` matches everyone whom `narrower` matches. False where that cannot be told. */
async function surelyIncludes(wider: RoleMapping, narrower: RoleMapping): Promise<boolean> {
  if (wider.attribute !== narrower.attribute) return false;
  if (mappingKey(wider) === mappingKey(narrower) || wider.pattern === ".*") return true;
  const value = asLiteral(narrower.pattern);
  if (value === undefined) return false;
  const pattern = await compilePattern(wider.pattern, wider.ignoreCase);
  return "matches" in pattern && pattern.matches(value) && !pattern.dependsOnCase(value);
}
