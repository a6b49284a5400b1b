import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { loadFile } from "../../provider/config/load.js";
import { root } from "../helpers/command.js";

const releases = join(root, "test/fixtures/releases");

test.each(readdirSync(releases))("the document of release %s still means the same", async (release) => {
  const folder = join(releases, release, "document");
  const { arrays } = await loadFile(join(folder, "access.yaml"), {
    env: { PASSWORD: "from a variable", TOKEN: "token" },
  });
  expect(arrays).toEqual(JSON.parse(readFileSync(join(folder, "desired.json"), "utf8")));
});
