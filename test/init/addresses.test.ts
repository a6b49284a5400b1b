import { join } from "node:path";
import { readSettings } from "../../provider/init/settings.js";
import { forms } from "../../provider/config/forms.js";
import { run, useFolder } from "../helpers/command.js";

test.each(["SEC=hunter2", "export SEC='hunter2'", "hunter2!", "hunter2..com", "-hunter2", "hunter2".repeat(10)])(
  "the line %j is refused by its number while the flags are read, and is not quoted",
  (line) => {
    const addresses = join(useFolder({ "s.env": `127.0.0.1\n${line}\n` }), "s.env");
    const read = () => readSettings([], { addresses, username: "admin", out: "access.yaml", concurrency: 1 });
    expect(read).toThrow(/s\.env:2: This is not a host name/);
    expect(read).not.toThrow(/hunter2/);
  },
);

test("a document's controller that cannot be a host is refused, and is not quoted", async () => {
  const arrays = { lab: { controllers: ["SEC=hunter2"], auth: { password: { env: "PATH" } } } };
  const { code, stdout, stderr } = await run(["validate"], {
    cwd: useFolder({ "access.yaml": { version: 1, arrays } }),
  });
  expect([code, stderr]).toEqual([1, expect.stringMatching(/access.yaml:\d+[^]*not a host name/)]);
  expect(stdout + stderr).not.toContain("hunter2");
});

test.each([
  ["lab_01.example.com.", "lab_01.example.com."],
  ["::1", "[::1]"],
  ["münchen.example", "xn--mnchen-3ya.example"],
])("%s is an address", (written, host) => {
  expect(forms.controller(written)).toBe(`https://${host}:8443`);
});
