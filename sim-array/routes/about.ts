// What an array says about itself: its name, its firmware and its controllers.
import { controllerRefOf, type ArrayModel } from "../array/model.js";
import { ok, system, type Answer, type Call, type Operation } from "../web/operation.js";

export const aboutOperations: Operation[] = [
  { method: "GET", path: "/devmgr/utils/about", undescribed: true, roles: "anyone", handle: aboutWebServices },
  { method: "GET", path: `${system}/about`, roles: "anyone", handle: aboutSystem },
  {
    method: "GET",
    path: "/storage-systems",
    roles: ["root.admin", "storage.admin", "storage.monitor"],
    handle: ({ array }) => ok([{ ...describeSystem(array), ...emptyHardware }]),
  },
];

function aboutWebServices({ array, controller }: Call): Answer {
  return ok({
    runningAsProxy: array.options.proxy ?? false,
    version: array.release.webServicesVersion,
    systemId: array.stored.wwn.toLowerCase().replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-"),
    controllerPosition: controller.position,
    samlEnabled: array.configuration.saml.enabled,
  });
}

function aboutSystem({ array, controller }: Call): Answer {
  const { name, wwn } = array.stored;
  return ok({ name, wwn, serialNumber: serialNumber(array), controllerPosition: controller.position });
}

function serialNumber(array: ArrayModel): string {
  return array.stored.wwn.slice(-12);
}

function describeSystem(array: ArrayModel): object {
  const firmware = array.release.controllerVersion;
  return {
    id: "1",
    name: array.stored.name,
    wwn: array.stored.wwn,
    chassisSerialNumber: serialNumber(array),
    status: array.faults.down.size > 0 ? "needsAttn" : "optimal",
    passwordStatus: "valid",
    passwordSet: array.configuration.passwords.admin !== "",
    certificateStatus: "trusted",
    ip1: "127.0.0.1",
    ip2: array.options.simplex ? "" : "127.0.0.1",
    managementPaths: ["127.0.0.1"],
    controllers: array.controllers.map((controller) => ({
      controllerId: controllerRefOf(controller),
      ipAddresses: ["127.0.0.1"],
    })),
    simplexModeEnabled: array.options.simplex ?? false,
    supportedManagementPorts: array.release.features.includes("symbolPort") ? ["symbol", "https"] : ["https"],
    fwVersion: firmware,
    appVersion: firmware,
    bootVersion: firmware,
  };
}

/** Storage is not simulated, but clients expect these fields. */
const emptyHardware = {
  model: "sim-array",
  nvsramVersion: "",
  types: "",
  driveCount: 0,
  trayCount: 0,
  driveTypes: [],
  metaTags: [],
  hotSpareSize: "0",
  usedPoolSpace: "0",
  freePoolSpace: "0",
  unconfiguredSpace: "0",
  unconfiguredSpaceByDriveType: {},
  hotSpareCount: 0,
  hostSpareCountInStandby: 0,
  hostSparesUsed: 0,
  mediaScanPeriod: 0,
  accessVolume: { mapped: false },
  fcRemoteMirroringState: "disabled",
  traceEnabled: false,
  resourceProvisionedVolumesEnabled: false,
  driveChannelPortDisabled: false,
  recoveryModeEnabled: false,
  autoLoadBalancingEnabled: false,
  hostConnectivityReportingEnabled: false,
  remoteMirroringEnabled: false,
  asupEnabled: false,
  securityKeyEnabled: false,
  externalKeyEnabled: false,
};
