import { run } from "../helpers/command.js";

// main.ts lists each command's usage without loading its file, so the two could come to differ.
test("the list of commands gives each the usage that its own help does", async () => {
  const { stdout } = await run(["--help"]);
  const list = stdout.split("\nCommands:")[1].split("\n\n")[0];
  const listed = [...list.matchAll(/^ {2}(?!help)([a-z]+)((?: \S+)*)/gm)];
  expect(listed.length).toBeGreaterThan(10);
  for (const [, name, usage] of listed) {
    const own = (await run(["help", name])).stdout;
    const takes = own.split("\n")[0].replace(`Usage: santricity-access ${name}`, "").replace(" [command]", "");
    const hasFlags = /^ {2}(?!-h,)-/m.test(own);
    expect(name + usage).toBe(name + (hasFlags ? takes : takes.replace(" [options]", "")));
  }
});
