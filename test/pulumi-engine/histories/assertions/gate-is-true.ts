import { inSyncIsTrue } from "../../../histories/assertions/in-sync-is-true.js";
import { describeChange } from "../../../histories/facts.js";
import { observeOnNewArray } from "../../../histories/observe.js";
import { configurationFor, differencesFrom, isIgnored } from "../declared.js";

/**
 * After a whole `up` that ended well, `pulumi preview --refresh --expect-no-changes` fails exactly if the array differs
 * from the program in something that is not ignored. `actual` is an observation of the array.
 */
export async function gateIsTrue(world, { gate, resources, actual }) {
  const differences = differencesFrom(actual.configuration, resources);
  const drift = differences.filter((fact) => !isIgnored(fact, resources));
  if (!gate.ok) {
    if (!/no changes were expected/.test(gate.output)) return ["The gate failed with an error, and gave no verdict"];
    return drift.length > 0 ? [] : ["The gate failed, and the array differs in nothing that is not ignored"];
  }
  if (differences.length > 0)
    return drift.map((fact) => `The gate passed, and the array needs ${describeChange(fact)}`);

  const onNewArray = await observeOnNewArray(world, configurationFor(actual.configuration, resources));
  return inSyncIsTrue({ result: { status: "in-sync" }, actual, onNewArray });
}
