import { X509Certificate } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { root, useFolder } from "../helpers/command.js";
import { useSim, useSimDirectory, useSimFleet, useSimIdentityProvider } from "../helpers/sim.js";
import { logIn } from "./calls.js";

// Each release's files are kept as they are. Their keys protect nothing, their certificates hold until 2099, and their
// ports are 0, which stands for any free one.
describe.each(readdirSync(join(root, "test/fixtures/releases")))("the state file of release %s", (release) => {
  const fixture = (name) => readFileSync(join(root, "test/fixtures/releases", release, name), "utf8");
  const stored = JSON.parse(fixture("sim-state.json"));

  async function open() {
    const stateFile = join(useFolder({ "state.json": fixture("sim-state.json") }), "state.json");
    const directory = await useSimDirectory({ stateFile });
    const idp = await useSimIdentityProvider({ stateFile });
    const { arrays } = await useSimFleet(stored.fleet.arrays.length, { stateFile, directory });
    return { directory, idp, arrays };
  }

  test("it opens with all of each array's configuration and certificates", async () => {
    const { directory, arrays } = await open();
    expect(directory.ca).toBe(stored.directory.ca);
    for (const [index, { name, wwn, controllers, configuration }] of stored.fleet.arrays.entries()) {
      const fingerprints = [controllers.a, controllers.b].map(
        ({ tls, keyStore }) => new X509Certificate(keyStore?.leaf ?? tls.cert).fingerprint256,
      );
      expect(arrays[index]).toMatchObject({ name, wwn, fingerprints, ca: stored.fleet.authority.cert });
      expect(arrays[index].snapshot()).toMatchObject(configuration);
    }
  });

  test("settings that it lacks, whole or in part, get their factory values", async () => {
    const older = structuredClone(stored);
    const { configuration } = older.fleet.arrays[0];
    delete configuration.serverSettings;
    delete configuration.loginBanner;
    configuration.lockout = { maximumLoginAttempts: 9 };
    const stateFile = join(useFolder({ "state.json": JSON.stringify(older) }), "state.json");

    const factory = (await useSim()).snapshot();
    expect((await useSim({ stateFile })).snapshot()).toEqual({
      ...factory,
      ...configuration,
      serverSettings: factory.serverSettings,
      loginBanner: null,
      lockout: { lockoutMode: "ip", lockoutTime: 10, maximumLoginAttempts: 9 },
    });
  });

  test("its configuration, which is what snapshot() gave then, can be restored", async () => {
    const sim = await useSim();
    const { configuration } = stored.fleet.arrays[0];
    sim.restore(configuration);
    expect(sim.snapshot()).toMatchObject(configuration);
  });

  test("its passwords, its trust in the directory and its token still let people in", async () => {
    const [withPasswords, withSaml] = (await open()).arrays;
    expect((await logIn(withPasswords, "monitor", "monitor-password")).status).toBe(200);
    expect((await logIn(withPasswords, "kim@corp.example.com", "kim-password", 1)).status).toBe(200);
    expect((await logIn(withSaml)).status).toBe(422);
    expect((await withSaml.request("GET", "/saml", undefined, { token: fixture("sim-token.txt").trim() })).status).toBe(
      200,
    );
  });

  test("its controllers keep their SAML certificates, and accept the IdP's signature", async () => {
    const { idp, arrays } = await open();
    const exported = await arrays[0].request("POST", "/saml/export", {
      domainName: "127.0.0.1",
      controllerPosition: 2,
    });
    const { body: metadata } = await arrays[0].request("GET", `/files/private/${exported.body.fileID}`);
    expect(metadata).toContain(
      new X509Certificate(stored.fleet.arrays[0].controllers.b.saml.cert).raw.toString("base64"),
    );

    const started = await arrays[1].request("POST", "/saml/login?redirect=false", {}, { token: "none" });
    // The array remembers the port that the IdP had then.
    const address = idp.url + new URL(started.body.redirectUrl).search;
    expect((await arrays[1].saml.signIn(address)).status).toBe(303);
  });
});
