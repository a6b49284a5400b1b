import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { root, useFolder } from "../helpers/command.js";
import { passwords, pointedAt, succeeded, useProject, writesTo } from "../helpers/pulumi.js";
import { useSim, useSimDirectory } from "../helpers/sim.js";

const releases = join(root, "test/fixtures/releases");

function filesIn(folder, change = (text) => text) {
  const names = readdirSync(folder);
  return Object.fromEntries(names.map((name) => [name, change(readFileSync(join(folder, name), "utf8"))]));
}

// Each project has its program and its `pulumi stack export --show-secrets`. `site` has the array that they left behind.
describe.each(readdirSync(releases))("a Pulumi state of release %s", (release) => {
  test.each(["document", "resources", "plugin"])(
    "for the %s has no changes, and can be updated and destroyed",
    async (name) => {
      const site = filesIn(join(releases, release, "pulumi/site"));
      const stateFile = join(useFolder(site), "sim-state.json");
      const directory = await useSimDirectory({ stateFile, bindPassword: passwords.BIND_PASSWORD });
      const sim = await useSim({ stateFile, directory });
      const stored = filesIn(join(releases, release, "pulumi", name), (text) => pointedAt(sim, text));
      const project = await useProject({ files: { ...site, ...stored } });
      await project.configurePasswords();
      succeeded(await project.pulumi("stack", "import", "--file", "stack.json"));

      expect(succeeded(await project.command("up", "--refresh", "--expect-no-changes")).steps).toEqual({});
      expect(writesTo(sim)).toEqual([]);
      expect(sim.snapshot().directoryServers).toHaveLength(1);

      project.env.MONITOR_PASSWORD = "the-next-monitor-password";
      succeeded(await project.pulumi("config", "set", "--secret", "monitorPassword", project.env.MONITOR_PASSWORD));
      succeeded(await project.command("up"));
      expect(sim.snapshot().passwords.monitor).toBe("the-next-monitor-password");
      expect(writesTo(sim)).toHaveLength(1);

      succeeded(await project.command("destroy"));
      expect(sim.snapshot()).toMatchObject({ directoryServers: [], syslogTargets: [], certificates: [] });
    },
  );
});
