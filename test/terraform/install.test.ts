import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { root, start, useFolder } from "../helpers/command.js";
import { blocksIn, commandsIn } from "../helpers/markdown.js";
import { expectExit, installation, programs, useEmptyProject } from "./project.js";

const example = readFileSync(join(root, "examples/terraform/main.tf"), "utf8");

describe.each(programs)("%s", (program) => {
  test("runs the example on the simulator, by the manual's steps", async () => {
    const project = useEmptyProject(program);
    project.write({ "main.tf": example });
    const steps = commandsIn(blocksIn("docs/terraform.md", "sh")[0]);
    const simulate = steps.find((step) => step.includes(" sim "));
    await start(simulate.replace("npx santricity-access ", "").split(" "), { cwd: project.folder }).waitFor(
      /Listening/,
    );

    const script = steps.filter((step) => step !== simulate).join("\n");
    const unattended = { TF_CLI_ARGS_apply: "-auto-approve", npm_config_offline: "true" };
    const { output } = await project.shell(script.replace(/^terraform/gm, program), unattended);
    expect(output).toMatch(/2 added[^]*No changes/);
  });

  test("takes a lock file from another machine, and leaves the user's configuration alone", async () => {
    const first = useEmptyProject(program);
    const settings = { ".terraformrc": "disable_checkpoint = true\n" };
    const home = useFolder(settings);
    first.write({ "main.tf": example });
    await first.install({ HOME: home });
    await first.install({ HOME: home });
    await first.init();
    expect(readdirSync(home)).toEqual(Object.keys(settings));
    expect(readFileSync(join(home, ".terraformrc"), "utf8")).toBe(settings[".terraformrc"]);

    // The package is at another path there.
    const elsewhere = useFolder({ "main.tf": example, ".terraform.lock.hcl": first.read(".terraform.lock.hcl") });
    const second = useEmptyProject(program, elsewhere);
    await second.shell('mkdir node_modules && cp -RP "$FROM"/node_modules/. node_modules', { FROM: installation });
    await second.shell("node node_modules/santricity-access/dist/js/cli.js terraform install");
    await second.init("-lockfile=readonly");
    expectExit(await second.run("providers", "schema", "-json"), 0);

    await second.shell(`${program} providers lock -fs-mirror=terraform.d/plugins -platform=darwin_arm64`);
    expect(second.read(".terraform.lock.hcl")).toBe(first.read(".terraform.lock.hcl"));
  });

  test("is told of every section of the document, with its description and write-only secrets", async () => {
    const project = useEmptyProject(program);
    project.write({ "main.tf": example });
    await project.install();
    await project.init();
    const { stdout } = expectExit(await project.run("providers", "schema", "-json"), 0);
    const [provider] = Object.values(JSON.parse(stdout).provider_schemas);
    const { attributes } = provider.resource_schemas.eseries_access.block;

    const document = JSON.parse(readFileSync(join(root, "schema/access.schema.json"), "utf8"));
    const sections = Object.keys(document.properties.profiles.additionalProperties.properties);
    const names = sections.map((name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`));
    expect(names.filter((name) => !attributes[name]?.description)).toEqual([]);
    const { bind } = attributes.directory_servers.nested_type.attributes;
    expect(bind.nested_type.attributes.password.write_only).toBe(true);
  });
});
