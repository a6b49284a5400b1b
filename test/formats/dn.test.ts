import fc from "fast-check";
import { isDn, normaliseDn } from "../../provider/formats/dn.js";

test.each([
  ["CN=Jo,DC=Corp", "cn=jo,dc=corp"],
  [" CN = Jo , DC = Corp ", "cn=jo,dc=corp"],
  ["CN=Doe\\, Jo,DC=corp", "cn=Doe\\2C Jo,dc=corp"],
  ['CN="Doe, Jo";DC=corp', "cn=Doe\\2c Jo,dc=corp"],
  ["CN=M\\C3\\9Cller", "cn=müller"],
  ["CN=a+UID=b,DC=corp", "uid=b + cn=a,dc=corp"],
  ["CN=a\\ ,DC=corp", "cn=a\\20,dc=corp"],
  ["CN=a\\\\ ,DC=corp", "cn=a\\5C,dc=corp"],
  [" Jo@Corp.Example.com ", "jo@corp.example.com"],
])("%s and %s are the same name", (one, other) => {
  expect(normaliseDn(one)).toBe(normaliseDn(other));
});

test.each([
  ["CN=a\\,DC=corp", "CN=a,DC=corp"],
  ["CN=a\\ ,DC=corp", "CN=a,DC=corp"],
  ["CN=a b", "CN=ab"],
  ["CN=a\\+UID=b", "CN=a+UID=b"],
  ["OU=a,OU=b", "OU=b,OU=a"],
])("%s and %s are different names", (one, other) => {
  expect(normaliseDn(one)).not.toBe(normaliseDn(other));
});

test.each(["CN=a", "CN=a=b,DC=corp", "2.5.4.3=a", "CN=Admins (EU), DC=corp"])("%s is a DN", (text) => {
  expect(isDn(text)).toBe(true);
});

test.each(["", "jo@corp", "CORP\\jo", "CN=Doe, Jo,DC=corp", "CN=a,", "CN=a\\", "=a"])("%j is no DN", (text) => {
  expect(isDn(text)).toBe(false);
});

test("a normalised DN normalises to itself", () => {
  const value = fc.string({ unit: fc.constantFrom("a", "B", " ", "\\ ", "\\,", "\\2B", "\\\\", "=", "É", '\\"') });
  const dn = fc.array(value, { minLength: 1 }).map((values) => values.map((text) => `CN=${text}`).join(","));
  fc.assert(
    fc.property(dn, (text) => {
      expect(isDn(text)).toBe(true);
      expect(normaliseDn(normaliseDn(text))).toBe(normaliseDn(text));
    }),
    { seed: 1, numRuns: 500 },
  );
});
