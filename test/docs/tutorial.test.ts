import { readFileSync } from "node:fs";
import { request } from "node:https";
import { join } from "node:path";
import { parse } from "yaml";
import { cliPath, root, start, useFolder } from "../helpers/command.js";

/** Each block of commands, with the lines of output that the page shows after it. "…" stands for the rest of a line. */
function readSteps() {
  const page = readFileSync(join(root, "docs/tutorial.md"), "utf8");
  const blocks = [...page.matchAll(/^```(\w*)\n([^]*?)^```$/gm)].map(([, language, body]) => ({ language, body }));
  return blocks.flatMap(({ language, body }, index) => {
    if (language !== "sh") return [];
    const output = blocks[index + 1]?.language === "text" ? blocks[index + 1].body : "";
    const shown = output.split("\n").filter(Boolean);
    const exitCode = Number(/# exits (\d)/.exec(body)?.[1] ?? 0);
    return [{ commands: body, exitCode, shown: shown.map((line) => line.replace(/….*/, "")) }];
  });
}

/** Starts a block in a shell that stops at the first failure. The variables that it exports reach the next block. */
function startInShell(commands, cwd) {
  const script = [
    "unset ARRAY_PASSWORD",
    ". ./variables",
    "trap 'export -p > variables' EXIT",
    commands.replaceAll("npx santricity-access", '"$NODE" "$CLI"'),
  ].join("\n");
  return start([script], { cwd, program: ["sh", "-ec"], env: { NODE: process.execPath, CLI: cliPath } });
}

/** Logs in to the array without any of the tool's code. */
function canLogIn({ controllers, tls }, person) {
  return new Promise((resolve, reject) => {
    const headers = { "content-type": "application/json", accept: "application/json" };
    request(`${controllers[0]}/devmgr/utils/login`, { method: "POST", ca: tls.ca, headers, agent: false }, (reply) =>
      resolve(reply.resume().statusCode === 200),
    )
      .on("error", reject)
      .end(JSON.stringify({ userId: `${person}@corp.example.com`, password: `${person}-password` }));
  });
}

test("the tutorial's commands let Jo in, let a contractor in by a drift, and shut the contractor out again", async () => {
  const cwd = useFolder({ variables: "" });
  const [simulate, ...steps] = readSteps();
  // With exec, the simulator replaces its shell, and so is stopped after the test.
  await startInShell(`exec ${simulate.commands}`, cwd).waitFor(/Listening/);
  const array = parse(readFileSync(join(cwd, "sim.yaml"), "utf8")).arrays["sim-01"];
  const listAdmitted = async () => ({ jo: await canLogIn(array, "jo"), lee: await canLogIn(array, "lee") });

  // Refused logins count towards a lock-out, so people try only at the start and after each apply.
  const admitted = [await listAdmitted()];
  for (const { commands, exitCode, shown } of steps) {
    const { code, stdout, stderr } = await startInShell(commands, cwd).done;
    expect({ commands, code, stderr }).toEqual({ commands, code: exitCode, stderr: "" });
    for (const line of shown) expect(stdout).toContain(line);
    if (commands.includes(" apply ")) admitted.push(await listAdmitted());
  }
  expect(admitted).toEqual([
    { jo: false, lee: false },
    { jo: true, lee: false },
    { jo: true, lee: true },
    { jo: true, lee: false },
  ]);
});
