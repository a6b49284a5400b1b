// The ways in which a review could look better than the arrays are, or suggest lines that do more than mend.
import { parse } from "yaml";
import { loadObject } from "../../provider/config/load.js";
import { open } from "../../provider/engine/session.js";
import { renderReviewHtml } from "../../provider/report/review-html/page.js";
import { renderReviewMarkdown } from "../../provider/report/review.js";
import { reviewFleet } from "../../provider/review/review.js";
import { exitCodeOfReview } from "../../provider/review/verdict.js";
import { makeCa } from "../helpers/certificates.js";
import { entryFor } from "../helpers/command.js";
import { meddle, wireServer } from "../helpers/planning.js";
import { configure, identityProviderWith, reviewOf } from "../helpers/review.js";
import { takeMismatches, useSim, useSimDirectory } from "../helpers/sim.js";
import { ruleIds } from "../../schema/waivers.js";
import { corp } from "../who/fixtures.js";

const waivers = ruleIds.map((rule) => ({ rule, reason: "Accepted.", until: "2999-01-01" }));
const everyoneRule = "no-admin-for-everyone";
const mappingsOf = (groupRegex, roles = ["security.admin", "storage.monitor"]) =>
  roles.map((name) => ({ groupRegex, ignorecase: true, name }));

async function reviewEntries(arrays) {
  const loaded = await loadObject({ version: 1, arrays }, { env: { ARRAY_PASSWORD: "sim-admin-password" } });
  return reviewFleet(open({ purpose: "look", concurrency: 2 }), loaded.arrays, { toolVersion: "0.0.0", waivers });
}

test("two entries that lead to one array are an error, and neither gets that array's results", async () => {
  const [sim, other] = await Promise.all([useSim(), useSim({ name: "sim-02" })]);
  const [one, two] = sim.controllers.map((url) => entryFor(sim, {}, { controllers: [url] }));
  const review = await reviewEntries({ one, two, other: entryFor(other, {}) });
  for (const { errors, results } of review.arrays.slice(0, 2)) {
    expect(errors).toEqual([expect.stringContaining("one and two are the same array")]);
    expect(results.filter(({ status }) => status !== "unknown")).toEqual([]);
  }
  expect(review.access.filter(({ unknown }) => unknown.length === 0)).toMatchObject([{ arrays: ["other"] }]);
  expect(review.certificatesUnknown.map(({ array }) => array)).toEqual(["one", "two"]);
  expect([review.arrays[2].errors, exitCodeOfReview(review)]).toEqual([[], 1]);
});

test("an error that keeps only the people from being read exits 1", async () => {
  const sim = await useSim();
  sim.faults.inject({ fault: 403, path: /local-users$/, times: Infinity });
  expect(await reviewOf(sim, { waivers })).toMatchObject({ code: 1, errors: [expect.stringContaining("403")] });
  takeMismatches();
});

test("a waiver does not hide from a strict run that a certificate was not read", async () => {
  const sim = await useSim();
  const { pem } = await makeCa({ notAfter: new Date(Date.now() + 86_400_000) });
  configure(sim, (c) => (c.certificates = [{ alias: "old-root", pem }]));
  const idp = { ...identityProviderWith(), signingCertificates: ["damaged"] };
  expect((await reviewOf(sim, { waivers, strict: true })).code).toBe(0);
  configure(sim, (c) => (c.saml.identityProvider = idp));
  const { review, results, code } = await reviewOf(sim, { waivers, strict: true });
  expect([results["certificate-expiry"].status, review.certificatesUnknown.length, code]).toEqual(["waived", 1, 1]);
  takeMismatches();
});

test("an allow-list fails if its ranges together span every address, and only then", async () => {
  const sim = await useSim();
  const statusWith = async (...ranges) => {
    const clients = ranges.map((range) => range.split("-")).map(([startIP, endIP]) => ({ startIP, endIP }));
    configure(sim, (c) => (c.serverSettings.allowedManagementClients = clients));
    return (await reviewOf(sim)).results["client-allow-list"].status;
  };
  const local = "127.0.0.1-127.0.0.1";
  expect(await statusWith("128.0.0.0-255.255.255.255", local, "0.0.0.0-127.255.255.255")).toBe("failed");
  expect(await statusWith("1.0.0.1-127.255.255.254", "128.0.0.1-223.255.255.254")).toBe("failed");
  expect(await statusWith(local, "::-7fff:ffff:ffff:ffff:ffff:ffff:ffff:ffff", "8000::-ffff::")).toBe("failed");
  expect(await statusWith(local, "1.0.0.0-1.0.0.9", "223.0.0.0-223.255.255.255", "fd00::1-fd00::9")).toBe("passed");
  expect(await statusWith(local, "any-any")).toBe("unknown");
});

test("a pattern that the directory shows to match everyone fails, if it gives an admin role", async () => {
  const directory = await useSimDirectory();
  const sim = await useSim({ directory });
  const bind = { user: directory.bindUser, password: directory.bindPassword };
  const resultWith = async (roleMapCollection) => {
    const server = wireServer("corp", { ldapUrl: directory.url, bindLookupUser: bind, roleMapCollection });
    configure(sim, (c) => (c.directoryServers = [server]));
    const { arrays } = await reviewEntries({ lab: entryFor(sim, corp(directory, [], { bind })) });
    return arrays[0].results.find(({ rule }) => rule === everyoneRule);
  };
  const all = "CN=(Sec|Sto|ops|Con).*";
  expect(await resultWith(mappingsOf(all))).toMatchObject({ status: "waived", seen: expect.stringContaining(all) });
  expect((await resultWith([...mappingsOf("CN=Sec.*"), ...mappingsOf(all, ["storage.monitor"])])).status).toBe(
    "passed",
  );
});

test("a pattern for any name fails if the server's group attribute holds names", async () => {
  const sim = await useSim();
  const statusWith = async (attribute) => {
    const server = wireServer("corp", { groupAttributes: [attribute], roleMapCollection: mappingsOf("\\w+") });
    configure(sim, (c) => (c.directoryServers = [server]));
    return (await reviewOf(sim)).results[everyoneRule].status;
  };
  expect([await statusWith("sAMAccountName"), await statusWith("memberOf")]).toEqual(["failed", "passed"]);
});

test("the lines for LDAPS take no role away and remove no server", async () => {
  const sim = await useSim();
  const ids = ["ANSIBLE_TMP_DOMAIN", "corp"];
  configure(
    sim,
    (c) => (c.directoryServers = ids.map((id) => wireServer(id, { roleMapCollection: mappingsOf(".*") }))),
  );
  const { directoryServers } = parse((await reviewOf(sim)).results.ldaps.fix);
  expect(Object.keys(directoryServers).sort()).toEqual(ids);
  expect(directoryServers.corp.roleMappings[0].roles).toContain("security.admin");
});

test("under enabled SAML, no lines are suggested that leave no Security admin", async () => {
  const sim = await useSim({ assumptions: { tokensSurviveSamlEnable: true } });
  await meddle(sim, "POST", "/access-token/settings", { maxDuration: 3600 });
  const { accessToken: token } = await meddle(sim, "POST", "/access-token", { duration: 3600 });
  const resultWith = async (...matches) => {
    const roles = matches.map((match) => ({ attribute: "a", match, roles: ["security.admin", "storage.monitor"] }));
    const identityProvider = identityProviderWith(...roles);
    configure(sim, (c) => Object.assign(c.saml, { enabled: true, identityProvider }));
    return (await reviewOf(sim, { connection: { auth: { token } } })).results[everyoneRule];
  };
  const alone = await resultWith(".*");
  expect([alone.status, alone.fix]).toEqual(["failed", undefined]);
  expect((await resultWith(".*", "admins")).fix).toContain("admins");
  takeMismatches();
});

test("code in advice is shown as code, and nothing else between backticks comes alive", async () => {
  const { review, results } = await reviewOf(await useSim());
  results.saml.advice = "Not `<b>x</b>`, nor \\`a` [b](c).";
  const [page, markdown] = [renderReviewHtml(review), renderReviewMarkdown(review)];
  expect(page).toContain("under <code>localUsers</code>.");
  expect(page).not.toContain("<b>x");
  expect(markdown).toContain("under `localUsers`.");
  expect(markdown).toContain("Not \\`\\<b\\>x\\</b\\>\\`, nor \\\\`a` \\[b\\](c).");
});
