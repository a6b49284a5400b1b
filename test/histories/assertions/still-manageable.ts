import { canManage, unmeantPasswords } from "../people.js";

/**
 * Unless a guard was lifted, whoever ran the tool can still manage the array, and under SAML someone can. `before` and
 * `after` are observations, and `runnerGetsIn` tells whether the run's credentials, or the password it set, still work.
 */
export function stillManageable({ before, after, allow, runnerGetsIn }) {
  const faults = [];
  const enabledSaml = after.configuration.saml.enabled && !before.configuration.saml.enabled;
  const someoneGetsIn = ({ roles }) => Object.values(roles).some(canManage);

  // Lifting saml-enable gives up the passwords. It does not excuse settings with which nobody gets in.
  if (enabledSaml) {
    if (!allow.includes("saml-enable")) faults.push("SAML was enabled although its guard was not lifted");
    if (!someoneGetsIn(after)) faults.push("SAML was enabled, and nobody can manage the array");
    if (after.configuration.accessTokens.maxDuration === 0)
      faults.push("SAML was enabled, and the tool cannot get a token");
  } else if (!allow.includes("own-access")) {
    if (!runnerGetsIn) faults.push("Whoever ran it can no longer manage the array");
    if (someoneGetsIn(before) && !someoneGetsIn(after)) faults.push("Nobody can log in and manage the array any more");
    // The simulated identity provider answers any controller. A real one answers only the names that it was given.
    const { enabled, serviceProviders } = before.configuration.saml;
    for (const [controller, name] of enabled ? Object.entries(serviceProviders) : []) {
      if (after.configuration.saml.serviceProviders[controller] !== name)
        faults.push(`The identity provider no longer knows controller ${controller}, so nobody can log in to it`);
    }
  }

  for (const [user, password] of Object.entries(after.configuration.passwords)) {
    const isNew = password !== before.configuration.passwords[user];
    const guard = password === "" ? "empty-password" : "suspect-password";
    if (isNew && unmeantPasswords.includes(password) && !allow.includes(guard))
      faults.push(`The password of ${user} is now ${JSON.stringify(password)}, which nobody meant`);
  }
  return faults;
}
