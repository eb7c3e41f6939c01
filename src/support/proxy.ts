// Which proxy a request goes through. The variables mean what they mean to curl, and so to git.
import { BlockList, isIP } from "node:net";
import { fail } from "./diagnostic.ts";

const SCHEMES = ["http:", "https:", "socks5:", "socks5h:"];
const DEFAULT_PROXY_PORT = "1080";

/** Without the brackets of an IPv6 address, or the dot that may end a name. */
export function bareHost(host: string): string {
  return host.replace(/^\[|\](?=\/|$)|\.$/g, "").toLowerCase();
}

/** The name under which the variable is set. The lower-case name takes precedence over the upper-case one. */
function variableNamed(name: string): string | undefined {
  return [name, name.toUpperCase()].find((each) => process.env[each]);
}

function settingOf(name: string | undefined): string {
  return process.env[name ?? ""]?.trim() ?? "";
}

/** `network` is an address, or a block such as `10.0.0.0/8`. */
function isInNetwork(address: string, network: string): boolean {
  const [family, maxBits] = isIP(address) === 4 ? (["ipv4", 32] as const) : (["ipv6", 128] as const);
  const [, start = "", bits = maxBits] = /^([^/]+)(?:\/(\d+))?$/.exec(network) ?? [];
  if (isIP(start) !== isIP(address) || Number(bits) > maxBits) return false;
  const block = new BlockList();
  block.addSubnet(start, Number(bits), family);
  return block.check(address, family);
}

function isExempt(url: URL): boolean {
  const list = settingOf(variableNamed("no_proxy"));
  const [host, port] = [bareHost(url.hostname), url.port || (url.protocol === "https:" ? "443" : "80")];
  const matches = (entry: string): boolean => {
    const [, name = entry, onlyPort = port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
    const wanted = bareHost(name).replace(/^\*?\./, "");
    return onlyPort === port && (isIP(host) ? isInNetwork(host, wanted) : `.${host}`.endsWith(`.${wanted}`));
  };
  return list === "*" || list.split(/[\s,]+/).some(matches);
}

/** Only the variable that applies is parsed, so another may hold anything. */
export function proxyFor(url: URL): URL | undefined {
  const plain = variableNamed("http_proxy");
  // Unlike curl, lev also sends HTTPS through an HTTP proxy that is set for HTTP alone.
  const secure = variableNamed("https_proxy") ?? (/^https?:\/\//i.test(settingOf(plain)) ? plain : undefined);
  const variable = (url.protocol === "https:" ? secure : plain) ?? variableNamed("all_proxy");
  if (variable === undefined || isExempt(url)) return undefined;
  // In a password, a `%` that starts no escape stands for itself.
  const text = settingOf(variable).replace(/%(?![\da-f]{2})/gi, "%25");
  const hasScheme = /^\w+:\/\//.test(text);
  const proxy = URL.parse(hasScheme ? text : `http://${text}`);
  // The value is not shown, since it may hold a password.
  if (!proxy?.hostname || !SCHEMES.includes(proxy.protocol))
    fail(`${variable} does not name a proxy that lev can use`, {
      hint: "write `host:port`, or a URL with http, https, socks5 or socks5h",
    });
  if (!/:\d+\/?$/.test(text) && (!hasScheme || proxy.protocol.startsWith("socks"))) proxy.port ||= DEFAULT_PROXY_PORT;
  return proxy;
}
