import { readFileSync } from "node:fs";
import { join } from "node:path";
import { rules } from "../../provider/review/rules.js";
import { ruleIds } from "../../schema/waivers.js";
import { root } from "../helpers/command.js";

test("the manual's table says what the rules say", () => {
  const [, table] = readFileSync(join(root, "docs/review.md"), "utf8").split("## The rules");
  const rows = table
    .split("\n")
    .filter((line) => line.startsWith("| `"))
    .map((line) =>
      line
        .split("|")
        .slice(1, -1)
        .map((cell) => cell.trim()),
    );
  expect(rows).toEqual(
    ruleIds.map((id) => {
      const { title, set, source, control, note = "" } = rules[id];
      const credit = { netapp: `NetApp: ${source.split(" ").at(-1)}`, own: "Our own", srg: `SRG: ${control}` }[set];
      return [`\`${id}\``, title, credit, note];
    }),
  );
});
