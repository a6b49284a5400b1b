// Runs `preview`, `up`, `refresh` or `destroy` on the Node program at a path, as an inline program, which needs no
// language host. It prints one JSON object. The project is the current folder.
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { LocalWorkspace } from "@pulumi/pulumi/automation/index.js";

const [operation, main, options] = process.argv.slice(2);
const report = { ok: true, output: "", events: [] };

// Every program is loaded by `require`, as Pulumi loads a CommonJS one. That takes an ES module too.
const program = async () => ({ ...createRequire(import.meta.url)(resolve(main)) });
const stack = await LocalWorkspace.createOrSelectStack(
  { stackName: "test", projectName: "unused", program },
  { workDir: "." },
);
try {
  const result = await stack[operation]({
    ...JSON.parse(options),
    color: "never",
    diff: true,
    // The SDK's own debug events hold every reply in clear, whatever the provider. Only `--debug` displays them.
    onEvent: (event) => event.diagnosticEvent?.severity === "debug" || report.events.push(event),
  });
  report.output = result.stdout + result.stderr;
} catch (error) {
  Object.assign(report, { ok: false, output: String(error.message) });
}
process.stdout.write(JSON.stringify(report), () => process.exit(report.ok ? 0 : 1));
