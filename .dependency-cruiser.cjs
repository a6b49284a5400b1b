// The import directions of docs/architecture.md. Each folder lists those of ours that it may import.
const below = ["schema", "provider/api", "provider/identity"];
const core = [...below, "provider/config", "provider/resources", "provider/plan", "provider/report"];
const mayImport = {
  schema: [],
  "provider/api": ["provider/identity"],
  "provider/identity": ["schema"],
  "provider/config": ["schema", "provider/identity"],
  "provider/resources": below,
  "provider/plan": [...below, "provider/resources"],
  "provider/doctor": [...below, "provider/config", "provider/resources", "provider/plan"],
  "provider/report": ["schema", "provider/plan", "provider/doctor"],
  "provider/pulumi": core,
  "provider/cli": [...core, "provider/doctor", "sim-array"],
  "sim-array": [],
};

module.exports = {
  forbidden: [
    ...Object.entries(mayImport).map(([folder, allowed]) => ({
      name: `${folder.replace("/", "-")}-imports`,
      severity: "error",
      from: { path: `^${folder}/` },
      to: {
        path: "^(schema|provider|sim-array|test|bench|scripts)/",
        pathNot: `^(${[folder, ...allowed].join("|")})/`,
      },
    })),
    {
      name: "report-reaches-no-array",
      severity: "error",
      from: { path: "^provider/report/" },
      to: {
        path: "^provider/(plan|doctor)/",
        pathNot: "^provider/(plan/change|doctor/diagnosis)\\.ts$",
        dependencyTypesNot: ["type-only"],
      },
    },
    {
      name: "simulator-only-for-sim-and-demo",
      severity: "error",
      from: { path: "^provider/", pathNot: "^provider/cli/(sim|demo)\\.ts$" },
      to: { path: "^sim-array/" },
    },
    {
      name: "pulumi-only-in-its-folder",
      severity: "error",
      from: { pathNot: "^provider/pulumi/" },
      to: { path: "@pulumi/" },
    },
    {
      name: "no-cycle",
      severity: "error",
      from: {},
      to: { circular: true, viaOnly: { dependencyTypesNot: ["type-only"] } },
    },
  ],
  options: { doNotFollow: { path: "node_modules" }, tsPreCompilationDeps: true },
};
