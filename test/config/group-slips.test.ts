import { slipInGroup } from "../../provider/config/checks/group-slips.js";

const slipIn = (group, searchBase = "DC=corp,DC=com") =>
  slipInGroup(group, { groupAttributes: ["memberOf"], searchBase });

test.each([
  ["CN=AdminsOU=Groups,DC=corp", "Write: CN=Admins,OU=Groups,DC=corp"],
  ["CN=A,DC=corpDC=example,DC=com", "Write: CN=A,DC=corp,DC=example,DC=com"],
  ["cn=adminscn=groupsdc=corp", "Write: cn=admins,cn=groups,dc=corp"],
  ["CN=CN=Admins,DC=corp", "Write: CN=Admins,DC=corp"],
  ["CN=A,DC=exa mple,DC=com", "DC=exa mple is not a label"],
  ["CN=A,DC=corp,DC=com}", "DC=com} is not a label"],
  ["CN=A,DC=corp.example.com", "DC=corp,DC=example,DC=com"],
  ["cn=a,dc=corp.com", "dc=corp.com is not a label"],
  ["CN=*,DC=corp", "groupPattern"],
  ["CN=${GROUP},DC=corp", "variable"],
  ["CN={{ group }},DC=corp", "variable"],
  ["CN=Security%20Admins,DC=corp", "CN=Security Admins,DC=corp"],
  ["CN=B%C3%BCro,DC=corp", "CN=Büro,DC=corp"],
])("%s gets a warning with %j", (group, advice) => {
  expect(slipIn(group)).toContain(advice);
});

test.each([
  ["CN=YOU\\=ME,DC=corp"],
  ["CN=Thankyou=yes,DC=corp"],
  ["cn=ou\\3Dsales,dc=corp"],
  ["cn=a,idc=east,dc=corp"],
  ["CN=*All Staff,DC=corp"],
  ["CN=$Admins$,DC=corp"],
  ["CN={31B2F340-016D-11D2-945F-00C04FB984F9},DC=corp"],
  ["CN=100% Access 50%Beta,DC=corp"],
  ["CN=A,DC=my_corp-1,DC=münchen,DC=भारत"],
  ["cn=a,dc=example.com", "ou=people, DC=Example.com"],
  ["cn=a,dc=example.com,o=hosting"],
])("%s, which a directory may write, gets no warning", (group, searchBase = undefined) => {
  expect(slipIn(group, searchBase)).toBeUndefined();
});
