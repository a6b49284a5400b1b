import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createServer } from "node:tls";
import { startSimArray, startSimDirectory, startSimFleet, startSimIdentityProvider } from "../../sim-array/index.js";
import { readMetadata } from "../../sim-array/saml/metadata.js";
import { makeCa, makeServerCertificate } from "../helpers/certificates.js";
import { configurationWith } from "./declared.js";
import { directoryPeople, otherEntityId, samlPeopleOf } from "./people.js";

/** What is slow to make and never changes, so that all histories share it. */
export async function startSharedServers() {
  const [idp, otherIdp, otherDirectory, ...authorities] = await Promise.all([
    startSimIdentityProvider({ people: samlPeopleOf() }),
    startSimIdentityProvider({ people: samlPeopleOf(otherEntityId), entityId: otherEntityId }),
    startSimDirectory({ people: directoryPeople }),
    makeCa({ name: "CA 1" }),
    makeCa({ name: "CA 2" }),
  ]);
  const syslog = await startTlsSink(authorities[0]);
  const close = () => Promise.all([idp, otherIdp, otherDirectory, syslog].map((server) => server.close()));
  return { idp, otherIdp, otherDirectory, syslog, authorities, close };
}

/** Stands for a TLS syslog server. The tool itself shakes hands with such a target, so it has to be one of ours. */
async function startTlsSink(issuer) {
  const { pem: cert, key } = await makeServerCertificate({ issuer });
  const server = createServer({ cert, key }, (socket) => socket.on("error", () => undefined).resume());
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server;
}

function signingCertificateOf({ metadata }) {
  const [base64] = readMetadata(Buffer.from(metadata)).signingCertificates;
  return `-----BEGIN CERTIFICATE-----\n${base64.replace(/.{1,64}/g, "$&\n")}-----END CERTIFICATE-----\n`;
}

/** The arrays and the directory of one history, as they are before its first step. */
export async function startWorld(shared, { assumptions, firmware, start, arrays = 1, lockAfter = 3 }) {
  const { idp, otherIdp, otherDirectory, syslog, authorities } = shared;
  const directory = await startSimDirectory({ people: directoryPeople, lockAfter });
  const fleet = await startSimFleet(arrays, { assumptions, firmware, reloadMs: 150 });
  const spare = await startSimArray({ assumptions });
  const folder = mkdtempSync(join(tmpdir(), "santricity-history-"));
  const standIns = {
    "<ldap>": directory.url,
    "<ldaps>": directory.secureUrl,
    "<ldap by name>": directory.url.replace("127.0.0.1", "localhost"),
    // Its address differs from <ldap> in the port alone.
    "<other ldap>": otherDirectory.url,
    "<directory CA>": directory.ca,
    "<CA 1>": authorities[0].pem,
    "<CA 2>": authorities[1].pem,
    "<idp>": idp.metadata,
    "<other idp>": otherIdp.metadata,
    "<idp id>": idp.entityId,
    "<idp url>": idp.url,
    "<other idp url>": otherIdp.url,
    "<idp certificate>": signingCertificateOf(idp),
    "<other idp certificate>": signingCertificateOf(otherIdp),
    // A simulated array only checks that a responder can be reached, so any server of ours will do.
    "<responder>": idp.url,
  };
  const fillIn = (data) =>
    JSON.parse(JSON.stringify(data).replaceAll('"<TLS port>"', syslog.address().port), (_, value) =>
      typeof value === "string" ? value.replace(/<[\w ]+>/g, (name) => standIns[name] ?? name) : value,
    );

  const hasOldPaths = firmware === "11.5" && assumptions.pathsOfFirmware115 !== "new";
  const hasLegacyInterface = firmware?.startsWith("11.") ?? false;
  for (const sim of fleet.arrays) {
    const factory = sim.snapshot();
    const configuration = configurationWith(factory, fillIn(start));
    // `restore` takes anything, and no array starts with a setting that it could not have been given.
    if (firmware === "11.5") configuration.accessTokens = factory.accessTokens;
    if (firmware === "11.5" || firmware === "11.7") configuration.lockout = factory.lockout;
    if (firmware === "11.5") configuration.ssh = factory.ssh;
    if (!hasLegacyInterface) configuration.symbolEnabled = false;
    if (hasOldPaths) {
      for (const holder of [configuration, ...Object.values(configuration.inEffect)])
        holder.revocation = factory.revocation;
    }
    if (assumptions.caseFlagSpelling === "neither") {
      for (const mapping of configuration.directoryServers.flatMap((server) => server.roleMapCollection))
        mapping.ignorecase = false;
    }
    sim.restore(configuration);
    sim.auditLog.fill(3);
  }
  return {
    directory,
    lockAfter,
    arrays: fleet.arrays,
    hasOldPaths,
    hasLegacyInterface,
    /** An array that the tool never sees, on which other settings can be tried. */
    spare,
    loginsSeen: new Map(),
    folder,
    /** Replaces names such as <ldaps> with this world's addresses and certificates. */
    fillIn,
    async close() {
      await Promise.all([fleet.close(), spare.close(), directory.close()]);
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
