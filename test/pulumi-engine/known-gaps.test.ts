import { corp } from "../helpers/planning.js";
import { passwords, succeeded, useProject, useSite } from "../helpers/pulumi.js";

test("a strict refresh follows an AccessDocument's waivers, and changing them asks nothing of the array", async () => {
  const { sim, directory } = await useSite();
  const bind = { user: directory.bindUser, password: { env: "BIND_PASSWORD" } };
  const access = { directoryServers: { corp: corp({ url: directory.url, bind, testConnection: false }) } };
  const lab = {
    controllers: sim.controllers,
    auth: { password: { env: "ARRAY_PASSWORD" } },
    tls: { ca: sim.ca },
    access,
  };
  const waiver = { unchecked: "directory-test-off", arrays: ["lab"], reason: "It opens in May.", until: "2999-01-01" };
  const filesWith = (waivers, args = '{ file: "access.yaml" }') => ({
    "access.yaml": { version: 1, arrays: { lab }, waivers },
    "index.js": `import { output } from "@pulumi/pulumi";
      import { AccessDocument } from "santricity-access";
      const document = ${JSON.stringify({ version: 1, arrays: { lab }, waivers })};
      new AccessDocument("fleet", ${args});`,
  });
  const project = await useProject({ files: filesWith(undefined) });
  Object.assign(project.env, passwords, { SANTRICITY_STRICT: "1" });
  succeeded(await project.command("up"));
  const refreshAfter = async (files) => {
    project.write(files);
    sim.requests.clear();
    succeeded(await project.command("up"));
    expect(sim.requests.filter(() => true)).toEqual([]);
    return project.command("refresh");
  };

  expect(await refreshAfter(filesWith([waiver]))).toMatchObject({
    ok: true,
    output: expect.stringContaining("Waived until 2999-01-01: It opens in May."),
  });
  expect(await refreshAfter(filesWith([]))).toMatchObject({
    ok: false,
    output: expect.stringMatching(/SANTRICITY_STRICT is set.*\[directory-test-off\]/),
  });

  project.write(filesWith([waiver], "{ document: { ...document, waivers: output(document.waivers) } }"));
  succeeded(await project.command("up"));
  succeeded(await project.command("refresh"));
  expect(succeeded(await project.command("up")).steps).toEqual({});
}, 240_000);
