import { loadObject } from "../../provider/config/load.js";
import { describeProblem } from "../../provider/config/problems.js";
import { open } from "../../provider/engine/session.js";
import { reviewFleet } from "../../provider/review/review.js";
import { exitCodeOfReview } from "../../provider/review/verdict.js";
import { entryFor } from "./command.js";

/** A review of simulated arrays, in process. `results` holds those of the first array, by rule. */
export async function reviewOf(sims, { access = {}, connection, waivers, strict, ...options } = {}) {
  const arrays = Object.fromEntries([sims].flat().map((sim) => [sim.name, entryFor(sim, access, connection)]));
  const loaded = await loadObject({ version: 1, arrays, waivers }, { env: { ARRAY_PASSWORD: "sim-admin-password" } });
  if (loaded.arrays.length === 0) throw new Error(loaded.problems.map((each) => describeProblem(each)).join("\n"));
  const review = await reviewFleet(open({ purpose: "look", concurrency: 4, signal: options.stop }), loaded.arrays, {
    toolVersion: "0.0.0",
    waivers: loaded.waivers,
    ...options,
  });
  const results = Object.fromEntries(review.arrays[0].results.map((result) => [result.rule, result]));
  return { review, results, errors: review.arrays[0].errors, code: exitCodeOfReview(review, { strict }) };
}

/** Changes an array's configuration without a request, also to what the API would refuse. */
export function configure(sim, change) {
  const configuration = sim.snapshot();
  change(configuration);
  sim.restore(configuration);
}

/** Sets what this tool does not write: NTP and the client allow-list. */
export function hardenByHand(configuration) {
  for (const id of ["a", "b"]) configuration.network[id].ntp = { source: "static", servers: ["192.0.2.123"] };
  configuration.serverSettings.allowedManagementClients = [{ startIP: "127.0.0.1", endIP: "127.0.0.9" }];
}

/** Gives a password to each local user who has none on a new array. */
export function setPasswords({ passwords }) {
  for (const user of ["storage", "security", "support", "monitor"]) passwords[user] = `a long password for ${user}`;
}

export function rulesWith(status, results) {
  return Object.keys(results).filter((rule) => results[rule].status === status);
}

/** The files that a review's lines name for an array's controllers, from `makePki`. */
export function certificateFiles({ section }, array) {
  return Object.fromEntries(
    Object.entries(section).flatMap(([controller, { certificate, privateKey }]) => [
      [`${array}-${controller}.pem`, certificate],
      [`${array}-${controller}.key`, privateKey],
    ]),
  );
}

/** An identity provider as the simulator stores it, with these role mappings. */
export const identityProviderWith = (...roles) => ({
  id: "1",
  entityId: "https://idp.example.com",
  singleSignOnEndpoint: "https://idp.example.com/in",
  singleLogoutEndpoint: "",
  namedIdFormats: [],
  signingCertificates: [],
  wantsSignedRequests: false,
  roles,
});
