import { entryFor, run } from "../helpers/command.js";
import { corp, group } from "../helpers/planning.js";
import { passwords, succeeded, useProject, useSite } from "../helpers/pulumi.js";
import { rolesOf } from "../helpers/roles.js";

const frontEnds = {
  "the package": (array, { access, impact }, review) => ({
    "index.js": `import { AccessDocument, getReview } from "santricity-access";
      const [array, access, review] = ${JSON.stringify([array, access, review])};
      new AccessDocument("fleet", { document: { version: 1, arrays: { lab: { ...array, access } } }, impact: ${impact} });
      export const found = review ? getReview({ array, ...review }) : undefined;`,
  }),
  "the plugin": (array, properties, review) => ({
    "Pulumi.yaml": {
      name: "test",
      runtime: "yaml",
      resources: {
        array: { type: "pulumi:providers:santricity", properties: array },
        lab: { type: "santricity:ArrayAccess", properties, options: { provider: "${array}" } },
      },
      ...(review && {
        variables: {
          found: {
            "fn::invoke": { function: "santricity:getReview", arguments: review, options: { provider: "${array}" } },
          },
        },
        outputs: { found: "${found}" },
      }),
    },
  }),
};

test.each(Object.keys(frontEnds))(
  "in %s, only a preview shows the impact, and getReview agrees with the command",
  async (name) => {
    const { sim, directory } = await useSite();
    const array = { controllers: sim.controllers, auth: { password: passwords.ARRAY_PASSWORD }, tls: { ca: sim.ca } };
    const bind = { user: directory.bindUser, password: passwords.BIND_PASSWORD };
    const accessWith = (roles) => ({
      directoryServers: {
        corp: corp({ url: directory.url, bind, roleMappings: [{ group: group("Security Admins"), roles }] }),
      },
    });
    const access = accessWith(["security.admin", "storage.monitor"]);
    const project = await useProject({ files: frontEnds[name](array, { access, impact: true }) });

    const preview = succeeded(await project.command("preview", "--save-plan", "plan.json"));
    expect(preview.output).toMatch(/\+ gain Security admin: .*jo@corp\.example\.com/);
    project.env.PULUMI_EXPERIMENTAL = "true";
    expect(succeeded(await project.command("up", "--plan", "plan.json")).output).not.toContain("gain Security admin");
    expect(await rolesOf(sim, "jo")).toContain("security.admin");

    const waivers = [{ rule: "ldaps", arrays: ["lab"], reason: "A new CA is on order.", until: "2999-01-01" }];
    project.write(frontEnds[name](array, { access, impact: false }, { access, waivers, name: "lab" }));
    expect(succeeded(await project.command("up")).steps).toEqual({});
    project.write({ "access.yaml": { version: 1, waivers, arrays: { lab: entryFor(sim, access) } } });
    const { stdout } = await run(["review", "--format", "json"], { cwd: project.folder });
    const { found } = await project.outputs();
    const needsNoBind = ({ rule }) => rule !== "V-202132";
    expect(found.results.filter(needsNoBind)).toEqual(JSON.parse(stdout).arrays[0].results.filter(needsNoBind));
    expect(found.results).toContainEqual(expect.objectContaining({ rule: "V-202132", status: "unknown" }));
    expect(found.results).toContainEqual(expect.objectContaining({ rule: "ldaps", status: "waived" }));
    expect(found).toMatchObject({ passed: false, failed: expect.arrayContaining(["saml"]), errors: [] });

    project.write(frontEnds[name](array, { access: accessWith(["storage.monitor"]), impact: true }));
    expect(succeeded(await project.command("preview")).output).toMatch(/- lose Security admin: .*jo@corp/);
  },
  240_000,
);
