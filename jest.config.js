const shared = {
  testEnvironment: "node",
  extensionsToTreatAsEsm: [".ts"],
  moduleNameMapper: { "^(\\.{1,2}/.*)\\.js$": "$1" },
  transform: { "\\.ts$": ["@swc/jest", { jsc: { target: "es2023" } }] },
  modulePathIgnorePatterns: ["<rootDir>/.cache", "<rootDir>/examples", "<rootDir>/test/fixtures"],
};

/** Suites that take minutes or need more than Node. Each has a folder in test/ and a command of its own. */
const separate = ["faults", "integration", "pulumi", "package"];

export default {
  testTimeout: 120_000,
  maxWorkers: 2,
  projects: [
    {
      ...shared,
      displayName: "node",
      testMatch: ["<rootDir>/test/**/*.test.ts"],
      testPathIgnorePatterns: separate.map((name) => `<rootDir>/test/${name}/`),
    },
    ...separate.map((name) => ({
      ...shared,
      displayName: name,
      testMatch: [`<rootDir>/test/${name}/**/*.test.ts`],
      ...(name === "pulumi" && { globalSetup: "<rootDir>/test/pulumi/setup.ts" }),
    })),
  ],
};
