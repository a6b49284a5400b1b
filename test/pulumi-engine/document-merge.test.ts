import { corp } from "../helpers/planning.js";
import { passwords, succeeded, useProject, useSite } from "../helpers/pulumi.js";

test("a document's extra mappings add up and reach a second server, also when they are an Output", async () => {
  const { sim } = await useSite();
  const bind = { ...corp().bind, password: passwords.BIND_PASSWORD };
  const extra = (groupPattern) => [{ groupPattern, roles: ["storage.monitor"] }];
  const own = { corp: { extraRoleMappings: "<output>" }, two: { sameAs: "corp" } };
  const document = {
    version: 1,
    defaults: { profiles: ["base"], auth: { password: sim.adminPassword }, tls: { ca: sim.ca } },
    profiles: { base: { directoryServers: { corp: corp({ bind, extraRoleMappings: extra("CN=DBA.*") }) } } },
    arrays: { lab: { controllers: sim.controllers, access: { directoryServers: own } } },
  };
  const text = JSON.stringify(document).replace('"<output>"', `pulumi.output(${JSON.stringify(extra("CN=Ops.*"))})`);
  const program = `import * as pulumi from "@pulumi/pulumi";
    import * as santricity from "santricity-access";
    new santricity.AccessDocument("fleet", { document: ${text} });`;
  const project = await useProject({ files: { "index.js": program } });

  succeeded(await project.command("up"));
  const mappings = sim.snapshot().directoryServers.map((server) => JSON.stringify(server.roleMapCollection));
  expect(mappings).toEqual(Array(2).fill(expect.stringMatching(/Security Admins.*DBA.*Ops/)));
  succeeded(await project.command("refresh", "--expect-no-changes"));
  succeeded(await project.command("preview", "--expect-no-changes"));
}, 240_000);
