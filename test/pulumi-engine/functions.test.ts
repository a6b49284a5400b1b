import { entryFor, run } from "../helpers/command.js";
import { corp } from "../helpers/planning.js";
import { failedLogins, passwords, succeeded, useProject, useSite } from "../helpers/pulumi.js";
import { rolesOf } from "../helpers/roles.js";

const connectionOf = (sim, password = passwords.ARRAY_PASSWORD) => ({
  controllers: sim.controllers,
  auth: { password },
  tls: { ca: sim.ca },
});

/** Each program writes `access`, and then asks about the array, about everyone, and about one person. */
const frontEnds = {
  "the package": (array, access, { person = "jo@corp.example.com" } = {}) => ({
    "index.js": `import * as pulumi from "@pulumi/pulumi";
      import { ArrayAccess, getAccess, getArray } from "santricity-access";
      const plain = ${JSON.stringify(array)};
      const connection = { ...plain, auth: pulumi.secret(plain.auth) };
      const { wwn } = new ArrayAccess("lab", { array: connection, access: ${JSON.stringify(access)} });
      const [array, access] = [{ ...connection, wwn }, ${JSON.stringify(access)}];
      export const found = getArray({ array });
      export const everyone = getAccess({ array, access });
      export const one = getAccess({ array, access, person: pulumi.secret("${person}") });`,
  }),
  "the plugin"(array, access, { person = "jo@corp.example.com" } = {}) {
    const provider = "${array}";
    const call = (name, args) => ({
      "fn::invoke": {
        function: `santricity:${name}`,
        arguments: { ...args, wwn: "${lab.wwn}" },
        options: { provider },
      },
    });
    return {
      "Pulumi.yaml": {
        name: "test",
        runtime: "yaml",
        resources: {
          array: { type: "pulumi:providers:santricity", properties: array },
          lab: { type: "santricity:ArrayAccess", properties: { access }, options: { provider } },
        },
        variables: {
          found: call("getArray", {}),
          everyone: call("getAccess", { access }),
          one: call("getAccess", { access, person: { "fn::secret": person } }),
        },
        outputs: { found: "${found}", everyone: "${everyone}", one: "${one}" },
      },
    };
  },
};

test.each(Object.keys(frontEnds))(
  "in %s, the functions tell what the array holds and who can log in, and lock nobody out",
  async (name) => {
    const programFor = frontEnds[name];
    const { sim, directory } = await useSite();
    const bind = { user: directory.bindUser, password: passwords.BIND_PASSWORD };
    const access = {
      passwordPolicy: { minimumLength: 12 },
      directoryServers: { corp: corp({ url: directory.url, bind }) },
    };
    const project = await useProject({ files: programFor(connectionOf(sim), access) });
    succeeded(await project.pulumi("up", "--yes"));
    expect(sim.logins()).toEqual([]);

    const { found, everyone, one } = await project.outputs();
    expect(found).toMatchObject({ wwn: sim.wwn, name: sim.name, access: { passwordPolicy: { minimumLength: 12 } } });
    expect(found.access.directoryServers.corp.bind).toEqual({ user: directory.bindUser });
    expect(everyone.people).toContainEqual(
      expect.objectContaining({ name: "jo@corp.example.com", roles: await rolesOf(sim, "jo"), canLogIn: true }),
    );
    project.write({ "access.yaml": { version: 1, arrays: { lab: entryFor(sim, access) } } });
    const who = await run(["who", "--live", "--format", "json"], { cwd: project.folder });
    // Pulumi drops a null on its way to a YAML program.
    const withoutNulls = (text) => JSON.parse(text, (_key, value) => value ?? undefined);
    expect(withoutNulls(JSON.stringify({ name: "lab", ...everyone }))).toEqual(withoutNulls(who.stdout).arrays[0]);
    expect(JSON.stringify(one)).not.toContain("jo@");
    const shown = succeeded(await project.pulumi("stack", "output", "--json", "--show-secrets"));
    expect(JSON.parse(shown.stdout).one.people).toEqual([expect.objectContaining({ groups: expect.any(Array) })]);

    // The array and the program both have the old password now, and `up` runs the program twice.
    const applied = sim.snapshot();
    directory.bindPassword = "rotated password";
    succeeded(await project.pulumi("up", "--yes"));
    expect(directory.failedBinds(directory.bindUser)).toBe(2);
    expect((await project.outputs()).everyone).toMatchObject({ complete: false, unknown: expect.any(Array) });

    // The array has the old password and the program the new one. The refresh and the functions both want to test it.
    const rotated = corp({ url: directory.url, bind: { ...bind, password: "rotated password" } });
    project.write(programFor(connectionOf(sim), { ...access, directoryServers: { corp: rotated } }));
    succeeded(await project.command("preview", "--refresh"));
    expect(directory.failedBinds(directory.bindUser)).toBe(3);

    expect(project.leaked(Object.values(passwords))).toEqual([]);

    const failedBefore = failedLogins(sim);
    project.write(programFor(connectionOf(sim, "planted-wrong-password"), access));
    expect((await project.command("preview")).output).toContain("The login of admin was refused");
    // The package's functions and its resources are served by two processes.
    expect(failedLogins(sim) - failedBefore).toBeLessThanOrEqual(2);

    project.write(programFor(connectionOf(sim), access, { person: "jo@" }));
    expect((await project.command("preview")).output).toContain("getAccess: person: This is no login");
    expect(sim.snapshot()).toEqual(applied);
    // With an error, the YAML host prints the lines of the call, and this program has its bind password among them.
    expect(project.leaked([passwords.ARRAY_PASSWORD, "planted-wrong-password"])).toEqual([]);
  },
  240_000,
);
