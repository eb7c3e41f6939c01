import { LEV_IDENTITY, VERSION } from "../../../support/version.ts";
import { BACKGROUND_ARGUMENT } from "./folder.ts";

/** Only the compiled executable can start itself. The first process of a container would adopt the orphan. */
export function canStartInBackground(): boolean {
  return LEV_IDENTITY !== VERSION && process.pid !== 1;
}

/**
 * Starts the background process in a session of its own, with none of lev's streams. The shell exits at once and leaves it
 * an orphan. A child of lev would become a child of the user's program under `lev run`, whose `wait` would then find it.
 */
export async function startInBackground(folder: string): Promise<void> {
  const command = ["/bin/sh", "-c", '"$@" "$$" &', "sh", process.execPath, BACKGROUND_ARGUMENT, folder];
  await Bun.spawn(command, { cwd: "/", stdio: ["ignore", "ignore", "ignore"], detached: true }).exited;
}
