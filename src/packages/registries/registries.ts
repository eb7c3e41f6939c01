// Opens registries by their settings. A setting is a name from the user's configuration, a URL or a folder.
import { getOrCreate } from "../../support/concurrency.ts";
import { type Details, fail } from "../../support/diagnostic.ts";
import type { Reporter } from "../../support/reporter.ts";
import { didYouMean } from "../../support/suggest.ts";
import { FolderRegistry } from "./folder.ts";
import type { Registry } from "./registry.ts";
import {
  addressOf,
  DEFAULT_REGISTRY,
  isRegistryName,
  isUrl,
  locationOf,
  namedRegistries,
  readTokens,
  settingsFile,
} from "./settings.ts";

export interface RegistryOptions {
  offline?: boolean;
  /** The registry that the command line names. */
  registry?: string;
}

export class Registries {
  private readonly named = namedRegistries();
  private readonly opened = new Map<string, Promise<Registry>>();
  private readonly locations = new Map<string, string | undefined>();

  constructor(
    /** The folder that a relative path is resolved against. */
    private readonly base: string,
    private readonly options: RegistryOptions,
    private readonly reporter: Reporter,
  ) {}

  private address(setting: string): string | undefined {
    return isRegistryName(setting) ? this.named.get(setting) : addressOf(setting, this.base);
  }

  /** Undefined for a name that is not configured. */
  location(setting = DEFAULT_REGISTRY): string | undefined {
    return getOrCreate(this.locations, setting, () => {
      const address = this.address(setting);
      return address && locationOf(address);
    });
  }

  /** The setting for `--registry`. A relative folder is resolved against the current directory. */
  get chosen(): string | undefined {
    const { registry } = this.options;
    return registry === undefined || isRegistryName(registry) ? registry : addressOf(registry, ".");
  }

  /** LEV_TOKEN is sent only to the default registry. If that is a folder, it is sent to the one in `--registry`. */
  private tokenFor(location: string): string | undefined {
    const owner = [this.location(), this.location(this.chosen)].find((each) => each && isUrl(each));
    return (owner === location && process.env.LEV_TOKEN?.trim()) || readTokens().get(location);
  }

  open(setting = DEFAULT_REGISTRY): Promise<Registry> {
    const address =
      this.address(setting) ??
      fail(`there is no registry named \`${setting}\``, {
        hint:
          didYouMean(setting, this.named.keys()) ??
          `add \`${setting} = "URL or folder"\` under [registries] in ${settingsFile()}; a folder is written with a \`/\``,
      });
    const location = locationOf(address);
    return getOrCreate(this.opened, location, async () => {
      if (!isUrl(address)) return new FolderRegistry(address);
      const [{ Connection }, { HttpRegistry }] = await Promise.all([import("./connection.ts"), import("./http.ts")]);
      const token = (): string | undefined => this.tokenFor(location);
      return new HttpRegistry(
        new Connection(address, { isOffline: this.options.offline === true, token, reporter: this.reporter }),
      );
    });
  }
}

export async function failUnknownPackage(name: string, registry: Registry, details: Details = {}): Promise<never> {
  const similar = await registry.search(name, 1, 20).catch(() => undefined);
  const names = similar?.packages.map((each) => each.name) ?? [];
  const owner = names.find((each) => name.startsWith(`${each}::`));
  const hint =
    didYouMean(name, names) ??
    (owner
      ? `a unit of that name would be in the package \`${owner}\``
      : "check the name, run `lev publish` in its folder, or name a registry that has it with `--registry` or LEV_REGISTRY");
  return fail(`there is no package \`${name}\` in the registry ${registry.location}`, { ...details, hint });
}
