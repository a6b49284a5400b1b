import { changeLines } from "../../provider/report/lines.js";

test("among 1,000 renamed mappings, just those that look alike are quoted", () => {
  const names = (prefix) => Array.from({ length: 1000 }, (_, index) => `CN=${prefix}-${index},DC=corp`);
  const alike = ["CN=te\u0430m-17,DC=corp", "CN=crew\u2013999,DC=corp", "CN=team-5,DC=corp\u200b"];
  const differences = [...names("team"), ...names("crew"), "CN=\u7d44-1,DC=corp", ...alike].map((subject) => ({
    field: "roleMappings",
    subject,
    from: null,
    to: ["none"],
  }));
  const lines = changeLines({ resource: "directoryServers", action: "update", differences, effects: [] }, {});
  expect(lines.map(({ text }) => text).filter((text) => text.startsWith('"'))).toEqual([
    '"CN=team-5,DC=corp": none',
    '"CN=team-17,DC=corp": none',
    '"CN=crew-999,DC=corp": none',
    '"CN=te\\u0430m-17,DC=corp": none',
    '"CN=crew\\u2013999,DC=corp": none',
    '"CN=team-5,DC=corp\\u200b": none',
  ]);
});
