import { checkSize } from "../../provider/config/yaml/limits.js";
import { stringify } from "yaml";

const fingerprint = Array(32).fill("AB").join(":");
const entry = {
  controllers: ["https://site-array-a.storage.example.com:8443", "https://site-array-b.storage.example.com:8443"],
  wwn: "600A098000F6371400000000AABBCCDD",
  tls: { fingerprints: [fingerprint, fingerprint] },
  auth: { username: "admin", password: { env: "ARRAY_PASSWORD" } },
  profiles: ["baseline", "site"],
  access: { sessions: { idleMinutes: 30 } },
};

test.each([
  ["YAML", stringify({ arrays: { lab: entry } })],
  ["JSON", JSON.stringify({ lab: entry }, null, 2)],
])("10,000 arrays with pins and a WWN are within the limits as %s", (_format, text) => {
  expect(() => checkSize(text.repeat(10_000))).not.toThrow();
});
