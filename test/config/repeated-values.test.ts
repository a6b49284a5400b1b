import { join } from "node:path";
import { loadFile } from "../../provider/config/load.js";
import { useFolder } from "../helpers/command.js";

const large = "Keep out. ".repeat(400_000);

async function load(top, entry, { count = 3000, files = {} } = {}) {
  const arrays = Array.from({ length: count }, (_, index) => `  a${index}: { controllers: [h${index}], ${entry} }\n`);
  const text = `version: 1\n${top}\ndefaults: { auth: { password: { env: PASSWORD } } }\narrays:\n${arrays.join("")}`;
  return loadFile(join(useFolder({ "access.yaml": text, ...files }), "access.yaml"), { env: { PASSWORD: "secret" } });
}

test("a banner of 4 MB that 3,000 arrays alias is refused once, where it is written", async () => {
  const { problems } = await load(`x-text: &text ${large}`, "access: { loginBanner: { text: *text } }");
  expect(problems).toEqual([expect.objectContaining({ line: 2, message: expect.stringContaining("5 KB at most") })]);
});

test.each([
  ["an alias", `x-text: &text ${large}`, "wwn: *text"],
  ["a profile", `profiles: { p: { trustStore: { keep: [${large}] } } }`, "profiles: p"],
  [
    "a list in one text",
    `x-text: &text ${"a,".repeat(10_000)}a`,
    "access: { directoryServers: { d: { domains: *text } } }",
  ],
])("long text that is repeated through %s gets one error", async (_way, top, entry) => {
  const { problems } = await load(top, entry, { count: 200 });
  expect(problems.map(({ message }) => message)).toEqual([expect.stringContaining("200,000,000 characters")]);
});

test("a missing file is reported in each place that names it", async () => {
  const { problems } = await load("", "access: { loginBanner: { text: { file: gone.txt } } }", { count: 2 });
  expect(problems.map(({ path }) => path[1])).toEqual(["a0", "a1"]);
});

test("a file and a text that are spelt alike stay apart", async () => {
  const entry = "auth: { password: motd }, access: { localUsers: { monitor: { password: { file: motd } } } }";
  const { arrays } = await load("", entry, { count: 1, files: { motd: "from the file" } });
  expect(arrays[0].connection.auth.password).toBe("motd");
  expect(arrays[0].access.localUsers.monitor.password).toBe("from the file");
});
