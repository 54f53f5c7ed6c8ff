// Certificates for the test's own servers.

import { isIP } from "node:net";
import { domainToASCII } from "node:url";
import { refusal } from "../api/input.js";
import type { CertificateAuthority } from "./authority.js";
import type { IssuedCertificate } from "./types.js";

const HOST = /^(?=.{1,253}$)(\*\.)?([\w-]{1,63}\.)*[\w-]{1,63}$/;

/** It uses the CA of the fixture's TLS listeners. Without those it makes one when it is first needed. */
export class UserCertificates {
  #authority: CertificateAuthority | undefined;
  #making: Promise<CertificateAuthority> | undefined;

  constructor(authority: CertificateAuthority | undefined) {
    this.#authority = authority;
  }

  get ca(): string | undefined {
    return this.#authority?.ca;
  }

  async authority(): Promise<CertificateAuthority> {
    if (this.#authority) return this.#authority;
    this.#making ??= import("./authority.js").then(({ createAuthority }) => createAuthority());
    this.#authority = await this.#making;
    return this.#authority;
  }

  async issue(names: readonly string[]): Promise<IssuedCertificate> {
    if (names.length === 0) throw refusal("certificate", "it has no name", 'call certificateFor("shop.test")');
    const hosts = names.map(readHost);
    const { ca, issue } = await this.authority();
    const { privateKey, chain } = await issue(hosts);
    return { key: String(privateKey.export({ type: "pkcs8", format: "pem" })), cert: chain.join(""), ca };
  }
}

function readHost(name: string): string {
  if (typeof name === "string" && isIP(name)) return name;
  const host = typeof name === "string" && !/[/?#]/.test(name) ? domainToASCII(name).replace(/\.$/, "") : "";
  if (HOST.test(host)) return host;
  const remedy = 'give each as an argument of its own, like "shop.test", "*.shop.test" or "127.0.0.1"';
  throw refusal("certificate", `${JSON.stringify(name)} is not a host name or an IP address`, remedy);
}
