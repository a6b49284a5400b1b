import { findBindObstacle, isDisabled, isPerson } from "../../provider/directory/account.js";

const entry = (values) => ({ dn: "cn=x", values: new Map(Object.entries(values)) });

test.each([
  [{ objectclass: ["inetOrgPerson"] }, true],
  [{ objectclass: ["posixAccount", "posixGroup"] }, true],
  [{ objectclass: ["top", "userProxy"], instancetype: ["4"] }, true],
  [{ objectclass: ["user", "computer", "posixAccount"], instancetype: ["4"] }, false],
  [{ objectclass: ["person", "contact"], instancetype: ["4"] }, false],
  [{ objectclass: ["user"], instancetype: ["4"], useraccountcontrol: ["2080"] }, false],
  [{ objectclass: ["groupOfUniqueNames"] }, false],
])("whether %j is a person is %s", (values, expected) => {
  expect(isPerson(entry(values))).toBe(expected);
});

test.each([
  [{}, false],
  [{ useraccountcontrol: ["66050"] }, true],
  [{ useraccountcontrol: ["66048"], accountexpires: ["9223372036854775807"] }, false],
  [{ accountexpires: ["0"] }, false],
  [{ accountexpires: ["132223104000000000"] }, true],
  [{ pwdaccountlockedtime: ["000001010000Z"] }, true],
  [{ pwdaccountlockedtime: ["20260101000000Z"] }, false],
  [{ nsaccountlock: ["true"] }, true],
  [{ "msds-useraccountdisabled": ["TRUE"] }, true],
])("whether %j is disabled is %s", (values, expected) => {
  expect(isDisabled(entry(values))).toBe(expected);
});

test.each([
  [{ pwdlastset: ["133000000000000000"], "msds-user-account-control-computed": ["0"] }, undefined],
  [{ "msds-user-account-control-computed": [String(0x800000)] }, true],
  [{ "msds-user-account-control-computed": [String(0x10)] }, false],
  [{ pwdaccountlockedtime: ["20260101000000Z"] }, false],
])("whether %j surely cannot bind is %s", (values, expected) => {
  expect(findBindObstacle(entry(values))?.certain).toBe(expected);
});
