const shared = {
  testEnvironment: "<rootDir>/test/helpers/environment.js",
  setupFiles: ["<rootDir>/test/helpers/per-worker.ts"],
  extensionsToTreatAsEsm: [".ts"],
  moduleNameMapper: { "^(\\.{1,2}/.*)\\.js$": "$1" },
  transform: { "\\.ts$": ["@swc/jest", { jsc: { target: "es2023" } }] },
  modulePathIgnorePatterns: ["<rootDir>/.cache", "<rootDir>/examples", "<rootDir>/test/fixtures"],
};

/** Suites that take minutes or need more than Node. Each has a folder in test/ and a command of its own. */
const separate = {
  histories: "histories",
  faults: "faults",
  integration: "integration",
  pulumi: "pulumi-engine",
  terraform: "terraform",
  package: "package",
};

export default {
  testTimeout: 120_000,
  maxWorkers: 2,
  projects: [
    {
      ...shared,
      displayName: "node",
      testMatch: ["<rootDir>/test/**/*.test.ts"],
      testPathIgnorePatterns: Object.values(separate).map((folder) => `<rootDir>/test/${folder}/`),
    },
    ...Object.entries(separate).map(([name, folder]) => ({
      ...shared,
      displayName: name,
      testMatch: [`<rootDir>/test/${folder}/**/*.test.ts`],
      ...(["pulumi", "terraform"].includes(name) && { globalSetup: `<rootDir>/test/${folder}/setup.ts` }),
    })),
  ],
};
