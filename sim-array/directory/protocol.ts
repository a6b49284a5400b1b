import type { Socket } from "node:net";
import { BerReader, BerWriter, ProtocolOperation } from "ldapts";
import { comparableDn, searchBase, type Entry } from "./entries.js";
import { isInScope, readFilter, selectAttributes } from "./search.js";

export interface DirectoryContents {
  entries: Entry[];
  /** The same entries, by the comparable form of their DN. */
  byDn: Map<string, Entry>;
  allowAnonymous: boolean;
  /** Checks a password, and counts the attempt towards locking the account. */
  accepts(dn: string, password: string): boolean;
}

interface Connection {
  socket: Socket;
  contents: DirectoryContents;
  bound: boolean;
}

const resultCodes = {
  success: 0,
  sizeLimitExceeded: 4,
  authMethodNotSupported: 7,
  noSuchObject: 32,
  invalidCredentials: 49,
  insufficientAccess: 50,
  unwillingToPerform: 53,
};
const simpleAuthenticationTag = 0x80;
const constructedBit = 0x20;
const sequenceTag = 0x30;
const setTag = 0x31;
const messageLimitBytes = 1 << 20;

const rootDse: Entry = {
  dn: "",
  attributes: {
    objectClass: ["top"],
    namingContexts: [searchBase],
    defaultNamingContext: [searchBase],
    supportedLDAPVersion: ["3"],
  },
};

/**
 * Answers binds and searches (RFC 4511), and refuses other operations. Anything that is not LDAP ends the connection.
 */
export function serveLdap(socket: Socket, contents: DirectoryContents): void {
  const connection = { socket, contents, bound: false };
  let received = Buffer.alloc(0);
  socket.setNoDelay().on("error", () => socket.destroy());
  socket.on("data", (chunk: Buffer) => {
    received = Buffer.concat([received, chunk]);
    try {
      for (let size = sizeOfFirstMessage(received); size > 0; size = sizeOfFirstMessage(received)) {
        answer(connection, new BerReader(received.subarray(0, size)));
        received = received.subarray(size);
      }
    } catch {
      socket.destroy();
    }
  });
}

/** The size of the first message, or 0 if it has not all arrived. */
function sizeOfFirstMessage(received: Buffer): number {
  const reader = new BerReader(received);
  if (reader.readSequence(sequenceTag) === null) return 0;
  if (reader.length < 0 || reader.length > messageLimitBytes) throw new Error("The message is too large.");
  return reader.remain >= reader.length ? reader.offset + reader.length : 0;
}

function answer(connection: Connection, reader: BerReader): void {
  reader.readSequence();
  const id = reader.readInt() ?? 0;
  const operation = reader.readSequence();
  const finish = (tag: number, code: number): void =>
    send(connection, id, tag, (writer) => {
      writer.writeEnumeration(code);
      writer.writeString(""); // The matched DN.
      writer.writeString(""); // The diagnostic message.
    });

  if (operation === ProtocolOperation.LDAP_REQ_BIND) finish(ProtocolOperation.LDAP_RES_BIND, bind(connection, reader));
  else if (operation === ProtocolOperation.LDAP_REQ_SEARCH)
    finish(ProtocolOperation.LDAP_RES_SEARCH, search(connection, id, reader));
  else if (operation === ProtocolOperation.LDAP_REQ_UNBIND) connection.socket.end();
  else if (operation !== ProtocolOperation.LDAP_REQ_ABANDON)
    finish(responseTagOf(operation ?? 0), resultCodes.unwillingToPerform);
}

/** A response has the tag that follows its request's, and is constructed even where the request is not. */
function responseTagOf(requestTag: number): number {
  return (requestTag | constructedBit) + 1;
}

function bind(connection: Connection, reader: BerReader): number {
  reader.readInt(); // The protocol version.
  const dn = reader.readString() ?? "";
  connection.bound = false;
  if (reader.peek() !== simpleAuthenticationTag) return resultCodes.authMethodNotSupported;
  const password = reader.readString(simpleAuthenticationTag) ?? "";
  // As in Active Directory, an empty password "succeeds" as an anonymous bind.
  if (password === "") return resultCodes.success;
  connection.bound = connection.contents.accepts(dn, password);
  return connection.bound ? resultCodes.success : resultCodes.invalidCredentials;
}

function search(connection: Connection, id: number, reader: BerReader): number {
  const base = reader.readString() ?? "";
  const scope = reader.readEnumeration() ?? 0;
  reader.readEnumeration(); // How to follow aliases, of which there are none.
  const sizeLimit = reader.readInt() || Infinity;
  reader.readInt(); // The time limit, which no search here comes near.
  const typesOnly = reader.readBoolean() ?? false;
  const matches = readFilter(reader);
  const requested = readAttributeList(reader);

  const { entries, byDn, allowAnonymous } = connection.contents;
  const asksForRoot = base === "" && scope === 0;
  if (!asksForRoot && !connection.bound && !allowAnonymous) return resultCodes.insufficientAccess;
  const atBase = asksForRoot ? rootDse : byDn.get(comparableDn(base));
  if (!atBase) return resultCodes.noSuchObject;

  const inScope = scope === 0 ? [atBase] : entries.filter((entry) => isInScope(entry, base, scope));
  const found = inScope.filter(matches);
  for (const entry of found.slice(0, sizeLimit)) {
    send(connection, id, ProtocolOperation.LDAP_RES_SEARCH_ENTRY, (writer) =>
      writeEntry(writer, entry, requested, typesOnly),
    );
  }
  return found.length > sizeLimit ? resultCodes.sizeLimitExceeded : resultCodes.success;
}

function readAttributeList(reader: BerReader): string[] {
  reader.readSequence();
  const end = reader.offset + reader.length;
  const names: string[] = [];
  while (reader.offset < end) {
    const name = reader.readString();
    if (name === null) throw new Error("The attribute list is cut short.");
    names.push(name.toLowerCase());
  }
  return names;
}

function writeEntry(writer: BerWriter, entry: Entry, requested: string[], typesOnly: boolean): void {
  writer.writeString(entry.dn);
  writer.startSequence();
  for (const [name, values] of selectAttributes(entry, requested)) {
    writer.startSequence();
    writer.writeString(name);
    writer.startSequence(setTag);
    if (!typesOnly) writer.writeStringArray(values);
    writer.endSequence();
    writer.endSequence();
  }
  writer.endSequence();
}

function send({ socket }: Connection, id: number, tag: number, writeBody: (writer: BerWriter) => void): void {
  const writer = new BerWriter();
  writer.startSequence();
  writer.writeInt(id);
  writer.startSequence(tag);
  writeBody(writer);
  writer.endSequence();
  writer.endSequence();
  socket.write(writer.buffer);
}
