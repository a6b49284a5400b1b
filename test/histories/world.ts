import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startSimArray, startSimDirectory, startSimFleet, startSimIdentityProvider } from "../../sim-array/index.js";
import { makeCa } from "../helpers/certificates.js";
import { configurationWith } from "./declared.js";
import { directoryPeople, otherEntityId, samlPeopleOf } from "./people.js";

/** What is slow to make and never changes, so that all histories share it. */
export async function startSharedServers() {
  const [idp, otherIdp, ...authorities] = await Promise.all([
    startSimIdentityProvider({ people: samlPeopleOf() }),
    startSimIdentityProvider({ people: samlPeopleOf(otherEntityId), entityId: otherEntityId }),
    makeCa({ name: "CA 1" }),
    makeCa({ name: "CA 2" }),
  ]);
  return { idp, otherIdp, authorities, close: () => Promise.all([idp.close(), otherIdp.close()]) };
}

/** The arrays and the directory of one history, as they are before its first step. */
export async function startWorld({ idp, otherIdp, authorities }, { assumptions, firmware, start, arrays = 1 }) {
  const directory = await startSimDirectory({ people: directoryPeople, lockAfter: 5 });
  const fleet = await startSimFleet(arrays, { assumptions, firmware, reloadMs: 150 });
  const spare = await startSimArray({ assumptions });
  const folder = mkdtempSync(join(tmpdir(), "santricity-history-"));
  const standIns = {
    "<ldap>": directory.url,
    "<ldaps>": directory.secureUrl,
    "<directory CA>": directory.ca,
    "<CA 1>": authorities[0].pem,
    "<CA 2>": authorities[1].pem,
    "<idp>": idp.metadata,
    "<other idp>": otherIdp.metadata,
    // A simulated array only checks that a responder can be reached, so any server of ours will do.
    "<responder>": idp.url,
  };
  const fillIn = (data) =>
    JSON.parse(JSON.stringify(data), (_, value) =>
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
    arrays: fleet.arrays,
    hasOldPaths,
    hasLegacyInterface,
    /** An array that the tool never sees, on which other settings can be tried. */
    spare,
    seenOnSpare: new Map(),
    folder,
    /** Replaces names such as <ldaps> with this world's addresses and certificates. */
    fillIn,
    async close() {
      await Promise.all([fleet.close(), spare.close(), directory.close()]);
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
