// The import directions of docs/architecture.md. Each folder lists those of ours that it may import.
const inProvider = (...names) => ["schema", ...names.map((name) => `provider/${name}`)];
const belowResources = ["formats", "directory", "api"];
const belowPlan = [...belowResources, "resources", "audit", "who"];
const belowEngine = [...belowPlan, "plan", "config"];
const core = [...belowEngine, "engine"];
const forFrontEnds = ["engine", "import", "review", "report", "formats"];
const mayImport = {
  schema: [],
  "provider/formats": inProvider(),
  "provider/directory": inProvider("formats"),
  "provider/api": ["provider/formats", "provider/directory"],
  "provider/config": inProvider("formats"),
  "provider/resources": inProvider(...belowResources),
  "provider/audit": inProvider(...belowResources, "resources"),
  "provider/who": inProvider(...belowResources, "resources", "audit"),
  "provider/plan": inProvider(...belowPlan),
  "provider/engine": inProvider(...belowEngine),
  "provider/import": inProvider(...core),
  "provider/init": inProvider(...core, "import"),
  "provider/diff": inProvider("formats", "config", "resources"),
  "provider/doctor": inProvider(...core),
  "provider/review": inProvider(...belowPlan, "plan", "engine"),
  "provider/report": inProvider("formats", "audit", "who", "plan", "doctor", "review"),
  "provider/pulumi": inProvider(...forFrontEnds),
  "provider/terraform": inProvider("engine", "import", "report", "formats"),
  "provider/cli": [...inProvider(...forFrontEnds, "init", "diff", "doctor", "audit", "who"), "sim-array"],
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
        path: "^provider/(plan|doctor|review)/",
        pathNot: "^provider/(plan/change|doctor/diagnosis|review/verdict)\\.ts$",
        dependencyTypesNot: ["type-only"],
      },
    },
    {
      name: "simulator-only-for-sim-and-demo",
      severity: "error",
      from: { path: "^provider/", pathNot: "^provider/cli/commands/(sim|demo)\\.ts$" },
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
      to: { circular: true },
    },
  ],
  options: { doNotFollow: { path: "node_modules" }, tsPreCompilationDeps: true },
};
