const UNITS = ["", "K", "M", "G", "T"];

/** Reads a size such as `500M` or `1.5 GiB`. */
export function parseBytes(text: string): number | undefined {
  const [, amount, unit = ""] = /^(\d+(?:\.\d+)?) ?([KMGT]?)(?:i?B)?$/i.exec(text) ?? [];
  return amount === undefined ? undefined : Number(amount) * 1024 ** UNITS.indexOf(unit.toUpperCase());
}

export function formatBytes(bytes: number): string {
  const power = Math.min(UNITS.length - 1, Math.floor(Math.log(Math.max(1, bytes)) / Math.log(1024)));
  return power === 0 ? `${bytes} B` : `${(bytes / 1024 ** power).toFixed(1)} ${UNITS[power]}iB`;
}
