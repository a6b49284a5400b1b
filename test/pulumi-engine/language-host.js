#!/usr/bin/env node
// Stands in for Pulumi's Node language host, which cannot be built from a Go module. Like that host, it hands a program to
// the SDK's own runner, which finds the entry point and compiles TypeScript. So the plain `pulumi` command works.
import { spawn } from "node:child_process";
import { createRequire } from "node:module";
import { Server, ServerCredentials } from "@grpc/grpc-js";
import service from "@pulumi/pulumi/proto/language_grpc_pb.js";
import messages from "@pulumi/pulumi/proto/language_pb.js";
import plugin from "@pulumi/pulumi/proto/plugin_pb.js";

const engine = process.argv.at(-1);
const errorsWereLogged = 32;

function run({ request }, reply) {
  const info = request.getInfo();
  const flags = {
    engine,
    monitor: request.getMonitorAddress(),
    organization: request.getOrganization(),
    project: request.getProject(),
    stack: request.getStack(),
    "root-directory": info.getRootDirectory(),
    pwd: info.getProgramDirectory(),
    "dry-run": request.getDryrun(),
    parallel: request.getParallel(),
  };
  const env = {
    ...process.env,
    PULUMI_CONFIG: JSON.stringify(Object.fromEntries(request.getConfigMap().toArray())),
    PULUMI_CONFIG_SECRET_KEYS: JSON.stringify(request.getConfigsecretkeysList()),
    PULUMI_NODEJS_TYPESCRIPT: String(info.getOptions()?.toJavaScript().typescript ?? true),
  };
  const runner = createRequire(`${flags.pwd}/`).resolve("@pulumi/pulumi/cmd/run");
  const args = Object.entries(flags).map(([name, value]) => `--${name}=${value}`);
  spawn(process.execPath, [runner, ...args, info.getEntryPoint()], { env, stdio: "inherit" }).on("close", (code) => {
    const error = code === 0 || code === errorsWereLogged ? "" : `The program exited with ${code}`;
    reply(null, new messages.RunResponse().setError(error).setBail(code === errorsWereLogged));
  });
}

const server = new Server();
server.addService(service.LanguageRuntimeService, {
  run,
  getPluginInfo: (_call, reply) => reply(null, new plugin.PluginInfo()),
  getRequiredPlugins: (_call, reply) => reply(null, new messages.GetRequiredPluginsResponse()),
});
server.bindAsync("127.0.0.1:0", ServerCredentials.createInsecure(), (_error, port) => console.log(port));
