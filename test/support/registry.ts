import { APP, upload } from "../../scripts/lib/releases.ts";
import { serveRegistry } from "../../scripts/lib/servers.ts";
import { Sandbox } from "./sandbox.ts";

/** A sandbox with a program, whose LEV_REGISTRY is a running server of its folder `registry`. Use it with `await using`. */
export class ServedSandbox extends Sandbox {
  static async start(...flags) {
    const sandbox = new ServedSandbox(APP);
    await sandbox.serve(...flags);
    return sandbox;
  }

  async serve(...flags) {
    this.server = await serveRegistry(this.path("registry"), flags);
    this.url = this.env.LEV_REGISTRY = this.server.url;
  }

  async [Symbol.asyncDispose]() {
    await this.server.stop();
    this[Symbol.dispose]();
  }

  async token(user, ...flags) {
    return (await this.lev("registry", "token", "add", user, "--dir", "registry", ...flags)).stdout.trim();
  }

  get(path, headers = {}) {
    return fetch(this.url + path, { headers, redirect: "manual" });
  }

  /** The status, and the message if it is refused. */
  async upload(token, made, body) {
    const response = await upload(this.url, token, made, body);
    return `${response.status} ${(await response.json()).error?.message ?? ""}`.trim();
  }
}
