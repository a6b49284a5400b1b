import { run, useFolder } from "../helpers/command.js";

test.each([
  [["plan", "lab-01"], "--only lab-01"],
  [["apply", "--yes", "lab-*", "prod.yml"], "--only 'lab-*' -f prod.yml"],
  [["validate", "inventory"], "-f inventory"],
  [["drift", "sites/berlin"], "-f sites/berlin"],
  [["audit", "list", "lab-01.example.com"], "--only lab-01.example.com"],
  [["who", "jo@corp.example.com", "lab-02"], "--only lab-02"],
])("%j suggests %s, and does nothing", async (args, suggestion) => {
  const cwd = useFolder({ inventory: "", "lab-02/notes.txt": "" });
  const { code, stdout, stderr } = await run(args, { cwd });
  expect({ code, stdout }).toEqual({ code: 1, stdout: "" });
  expect(stderr).toContain(`Did you mean ${suggestion}?`);
  expect(stderr).not.toContain("access.yaml");
});
