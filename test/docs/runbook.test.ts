import { useFolder } from "../helpers/command.js";
import { blocksIn, commandsIn } from "../helpers/markdown.js";
import { runScript, secrets, useFleet } from "../helpers/rollout.js";

test("the runbook changes the lab, then the others, and takes both back", async () => {
  const { after, listAdmitted } = await useFleet();
  const cwd = useFolder({ "access.yaml": after });
  const runbook = blocksIn("docs/rollout.md", "sh").filter((block) => block.includes("undo-1.yaml"));
  const admitted = [];
  for (const command of runbook.flatMap(commandsIn)) {
    expect({ command, ...(await runScript(command, cwd, secrets)) }).toMatchObject({ code: 0 });
    if (command.includes(" apply ")) admitted.push(await listAdmitted());
  }
  expect(admitted).toEqual([
    ["lee", "sam", "sam"],
    ["lee", "lee", "lee"],
    ["lee", "sam", "sam"],
    ["sam", "sam", "sam"],
  ]);
});
