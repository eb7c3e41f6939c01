// The routes under /api/v1, as docs/registry-api.md describes them.
import * as v from "valibot";
import { audit } from "../src/packages/registries/audit.ts";
import { archivesOf, BuildSchema, HashSchema, ReleaseSchema } from "../src/packages/registries/format.ts";
import { checkNewVersion, findVersion, Refusal } from "../src/packages/registries/registry.ts";
import type { Writer } from "../src/packages/registries/storage.ts";
import { isPackageName } from "../src/project/manifest.ts";
import { isVersion } from "../src/project/versions.ts";
import { authenticate, checkOwner, checkScope } from "./access.ts";
import { type Scope, type Token, topLevelName } from "./accounts.ts";
import { checkSize } from "./limits.ts";
import type { Site } from "./site.ts";
import { Upload } from "./upload.ts";

export interface Call {
  site: Site;
  request: Request;
  address: string;
  query: URLSearchParams;
  name: string;
  /** A version, or in the owners' routes a user. */
  item: string;
}

interface Write extends Call {
  token: Token;
  writer: Writer;
}

type Handler = (call: Call) => Promise<Response> | Response;

const MAX_PER_PAGE = 100;

const done = (status = 200): Response => Response.json({ ok: true }, { status });

export function numberIn(
  query: URLSearchParams,
  key: string,
  fallback: number,
  limit = Number.MAX_SAFE_INTEGER,
): number {
  const text = query.get(key) ?? String(fallback);
  if (/^\d+$/.test(text) && Number(text) >= Math.min(1, fallback) && Number(text) <= limit) return Number(text);
  throw new Refusal(
    400,
    `\`${key}\` must be a whole number from 1 ${limit === Number.MAX_SAFE_INTEGER ? "up" : `to ${limit}`}`,
  );
}

/** Wraps a route that writes. Refused requests go into the audit log too, unless the rate limit stopped them. */
function writing(action: string, scope: Scope, work: (write: Write) => Promise<Response>): Handler {
  return async (call) => {
    const { site, request, address, name, item } = call;
    const token = authenticate(site.accounts, request, true);
    const who = { user: token.user, token: token.id, address };
    site.writes.take(token.user);
    const admit = (): void => {
      // Check again, since the token may have been revoked or the owners changed during the upload.
      checkOwner(site.accounts, authenticate(site.accounts, request, true), name, action === "publish");
      if (action === "publish" && site.accounts.ownersOf(name).length === 0)
        site.accounts.setOwner(name, token.user, true);
    };
    try {
      checkScope(token, scope);
      checkOwner(site.accounts, token, name, action === "publish");
      return await work({ ...call, token, writer: { ...who, admit } });
    } catch (thrown) {
      if (thrown instanceof Refusal)
        audit(site.options.dir, { action, ...who, detail: `${name} ${item}`, refused: thrown.message.slice(0, 500) });
      throw thrown;
    }
  };
}

async function publish({ site, request, name, item: version, writer }: Write): Promise<Response> {
  checkNewVersion(site.storage.listings(name), { name, version }, "this registry");
  using upload = new Upload(request, site.storage, site.options.maxUpload);
  const { release } = await upload.readHead(v.object({ release: ReleaseSchema }));
  if (release.name !== name || release.version !== version)
    throw new Refusal(400, `the upload is ${release.name} ${release.version}, and its URL says ${name} ${version}`);
  await site.storage.publish(release, await upload.readArchives(archivesOf(release)), writer);
  return done(201);
}

async function addBuild({ site, request, name, item: version, writer }: Write): Promise<Response> {
  findVersion(site.storage.listings(name), name, version, "this registry");
  using upload = new Upload(request, site.storage, site.options.maxUpload);
  const head = await upload.readHead(v.object({ origin: HashSchema, build: BuildSchema }));
  await site.storage.addBuild({ name, version, ...head }, await upload.readArchives([head.build.archive]), writer);
  return done(201);
}

function setYanked(isYanked: boolean): Handler {
  return writing(isYanked ? "yank" : "unyank", "yank", async ({ site, name, item, writer }) => {
    await site.storage.setYanked(name, item, isYanked, writer);
    return done();
  });
}

function owners({ site, name }: Call): Response {
  return Response.json({ name: topLevelName(name), owners: site.accounts.ownersOf(name) });
}

function setOwner(isOwner: boolean): Handler {
  const action = isOwner ? "owner-add" : "owner-remove";
  return writing(action, "owner", (write) => {
    const { site, name, item, writer } = write;
    const { admit, ...who } = writer;
    return site.storage.exclusively(() => {
      admit?.();
      const [user, now] = [site.accounts.knownUser(item), site.accounts.ownersOf(name)];
      if (user === undefined)
        throw new Refusal(404, `there is no user \`${item}\``, { hint: "a user is made with their first token" });
      if (!isOwner && !now.includes(user))
        throw new Refusal(404, `${user} is not an owner of \`${topLevelName(name)}\``);
      if (!isOwner && now.length === 1)
        throw new Refusal(409, `${user} is the last owner of \`${topLevelName(name)}\``, { hint: "add another first" });
      audit(site.options.dir, { action, ...who, detail: `${topLevelName(name)} ${user}` });
      site.accounts.setOwner(name, user, isOwner);
      return owners(write);
    });
  });
}

function permission({ site, request, name, query }: Call): Response {
  const token = authenticate(site.accounts, request, true);
  checkScope(token, "publish");
  checkOwner(site.accounts, token, name, true);
  checkSize(numberIn(query, "bytes", 0), site.options.maxUpload);
  site.writes.take(token.user, 0);
  return done();
}

async function search({ site, query }: Call): Promise<Response> {
  const [page, perPage] = [numberIn(query, "page", 1), numberIn(query, "per_page", 20, MAX_PER_PAGE)];
  return Response.json({
    page,
    per_page: perPage,
    ...(await site.catalog()).search(query.get("q") ?? "", page, perPage),
  });
}

function me({ site, request }: Call): Response {
  const { user, scopes, expires } = authenticate(site.accounts, request, false);
  return Response.json({ user, scopes, expires });
}

const ROUTES: [path: RegExp, methods: Record<string, Handler>][] = [
  [/^search$/, { GET: search }],
  [/^me$/, { GET: me }],
  [/^packages\/([^/]+)\/permission$/, { GET: permission }],
  [/^packages\/([^/]+)\/([^/]+)$/, { PUT: writing("publish", "publish", publish) }],
  [/^packages\/([^/]+)\/([^/]+)\/builds$/, { POST: writing("add-build", "publish", addBuild) }],
  [/^packages\/([^/]+)\/([^/]+)\/yank$/, { PUT: setYanked(true), DELETE: setYanked(false) }],
  [/^owners\/([^/]+)$/, { GET: owners }],
  [/^owners\/([^/]+)\/([^/]{1,64})$/, { PUT: setOwner(true), DELETE: setOwner(false) }],
];

export class WrongMethod extends Refusal {
  constructor(readonly allowed: string[]) {
    super(405, `this route takes ${allowed.join(" and ")}`);
  }
}

export function callApi(route: string, call: Omit<Call, "name" | "item">): Promise<Response> | Response {
  const [path, methods] = ROUTES.find(([pattern]) => pattern.test(route)) ?? [];
  if (!path || !methods) throw new Refusal(404, "there is no such route");
  const [, name, item] = path.exec(route) ?? [];
  const handler = methods[call.request.method === "HEAD" ? "GET" : call.request.method];
  if (!handler) throw new WrongMethod(Object.keys(methods));
  if (name !== undefined && !(isPackageName(name) && Buffer.byteLength(name) <= 200))
    throw new Refusal(400, `\`${name.slice(0, 200)}\` cannot name a package`, {
      hint: "a name is like `some::Package`, and has at most 200 bytes",
    });
  if (item !== undefined && route.startsWith("packages/") && !isVersion(item))
    throw new Refusal(400, `\`${item.slice(0, 200)}\` is not a version`);
  return handler({ ...call, name: name ?? "", item: item ?? "" });
}
