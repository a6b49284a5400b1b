import { bundleOf, settingPaths } from "../declared.js";
import { changedFacts, describeChange } from "../facts.js";

const identityProviderFields = { singleSignOnEndpoint: "signOnUrl", singleLogoutEndpoint: "logoutUrl" };

/** The array changed only in what the plan showed. `changedByOthers` names facts that someone else changed meanwhile. */
export function changedOnlyWhatWasShown({ before, after, changes, changedByOthers = [] }) {
  return changedFacts(before, after)
    .filter((fact) => !changedByOthers.includes(fact.name) && !changes.some((change) => shows(change, fact)))
    .map((fact) => `The plan did not show ${describeChange(fact)}`);
}

function shows(change, fact) {
  const tells = (words) => change.effects.some((effect) => words.test(effect));
  if (fact.resource === "legacyInterface" && !fact.to && tells(/turns off the legacy/)) return true;
  if (fact.resource === "certificates in effect") return tells(/restart/);
  if (fact.resource === "tokens") return change.resource === "saml.enabled";
  if (fact.resource === "trustedCertificates") return showsCertificate(change, fact);

  if (change.resource !== fact.resource) return false;
  if (fact.entry !== undefined && change.entry?.toLowerCase() !== fact.entry) {
    // A target that is listed twice has a number after its address.
    if (!(fact.resource === "syslogTargets" && change.entry?.toLowerCase().startsWith(`${fact.entry} `))) return false;
  }
  if (fact.role) return change.differences.some((difference) => showsMapping(difference, fact));
  if (fact.resource in settingPaths || fact.resource === "basicAuthentication")
    return change.differences.some(({ field, to }) => field === fact.field && to === fact.to);
  if (fact.resource === "ssh") return change.differences.some((difference) => showsSsh(difference, fact));
  if (fact.resource === "directoryServers") return showsServerField(change, fact);
  if (fact.resource === "saml.identityProvider" && fact.from !== undefined && fact.to !== undefined)
    return change.differences.some(({ field }) => field === (identityProviderFields[fact.field] ?? fact.field));
  return true;
}

function showsCertificate({ resource, entry = "", differences }, fact) {
  const side = fact.to ? "to" : "from";
  return (
    ["trustedCertificates", "trustStore"].includes(resource) &&
    bundleOf(entry) === fact.entry &&
    differences.some((difference) => difference[side] === fact.subject)
  );
}

function showsSsh({ field, controller, subject = "", to }, fact) {
  if (fact.field === "authorizedKeys") return subject.endsWith(fact.subject) && Boolean(to) === Boolean(fact.to);
  return field === fact.field && controller === fact.subject && to === fact.to;
}

function showsServerField({ action, differences }, fact) {
  // A password that goes with its server, or with its account, was not written.
  if (fact.secret && fact.to === undefined)
    return action === "remove" || differences.some(({ field }) => field === "bind.user");
  return differences.some(({ field }) => field === fact.field);
}

/** The difference must spell the group as the array has it, and give or take that very role. */
function showsMapping({ subject = "", from, to }, fact) {
  const ignoresCase = fact.field === "roleMappings";
  const bare = (text) =>
    text.replace(/\\[QE]?/g, "").replace(/[A-Z]/g, (letter) => (ignoresCase ? letter.toLowerCase() : letter));
  const attribute = fact.resource === "saml.roleMappings" ? fact.field : "";
  const [lacks, has] = (fact.to ? [from, to] : [to, from]).map((roles) => roles?.includes(fact.role));
  return bare(subject).includes(bare(fact.subject)) && subject.includes(attribute) && has && !lacks;
}
