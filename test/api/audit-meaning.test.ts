import {
  mayHaveChangedSaml,
  mayHaveDeletedRecords,
  mayHaveMadeKey,
  mayHaveReplacedCertificate,
  startedSamlTest,
  surelyWrote,
} from "../../provider/api/audit-meaning.js";

const record = (method, path, status) => ({ method, url: `/devmgr/v2/${path}`, status, userAgent: "curl" });

describe.each([
  ["a deletion of records", mayHaveDeletedRecords, "DELETE", "storage-systems/1/audit-log?clearAll=true"],
  ["a new key", mayHaveMadeKey, "POST", "certificates"],
  ["a new certificate", mayHaveReplacedCertificate, "POST", "certificates/server"],
  ["a change to SAML", mayHaveChangedSaml, "POST", "saml/identity-provider/1/roles"],
])("%s", (_name, mayHaveHappened, method, path) => {
  test.each([400, 401, 403, 404, 422, 429])("did not happen if the array refused it with %i", (status) => {
    expect(mayHaveHappened(record(method, path, status))).toBe(false);
  });

  test.each([200, 204, 303, 424, 500, 503])("may have happened if the array answered %i", (status) => {
    expect(mayHaveHappened(record(method, path, status))).toBe(true);
  });

  test("is not shown by a read of its path", () => {
    expect(mayHaveHappened(record("GET", path, 200))).toBe(false);
  });
});

test("the start of a SAML login test counts although it is answered with a redirect, and changes nothing", () => {
  const start = record("POST", "saml/identity-provider/1/test", 303);
  expect([startedSamlTest(start), mayHaveChangedSaml(start)]).toEqual([true, false]);
});

test("only a write that succeeded is sure", () => {
  const sure = [0, 200, 204, 303, 422, 500].filter((status) => surelyWrote(record("POST", "settings", status)));
  expect(sure).toEqual([200, 204]);
});
