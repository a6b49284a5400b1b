// What each step of `init` is given. The steps decide, and the front end asks the questions and prints.
import type { Session } from "../engine/session.js";
import type { Settings } from "./settings.js";

export interface InitContext {
  settings: Settings;
  /** The variables of the process, without any password that is typed. */
  env: NodeJS.ProcessEnv;
  frontEnd: FrontEnd;
  session: Session;
}

export interface FrontEnd {
  /** Whether a person is there to answer questions. */
  canAsk: boolean;
  askYesOrNo(question: string): Promise<boolean>;
  askPassword(question: string): Promise<string>;
  say(text: string): void;
  showCertificate(certificate: SeenCertificate): void;
  /** Reports an address or an array that does not get into the document. */
  leaveOut(name: string, reason: string): void;
  /** Starts to catch Ctrl-C, so that the run can log out. Until this is called, Ctrl-C ends the process at once. */
  catchInterrupt(): AbortSignal;
  /** Returns a function to call each time that an array has been read. */
  showProgress(total: number): () => void;
}

/** The certificate that an address showed in a handshake. Whoever answers there has chosen its texts. */
export interface SeenCertificate {
  url: string;
  /** SHA-256, as `AB:CD:…`. */
  fingerprint: string;
  subject: string;
  issuer: string;
  validTo: string;
  /** OpenSSL's reason, if a CA was given and the certificate does not pass. */
  refusalByCa?: string;
}
