import { LEV_IDENTITY, VERSION } from "../../../support/version.ts";
import { BACKGROUND_ARGUMENT } from "./folder.ts";

/** Only the compiled executable can start itself. The first process of a container would adopt the orphan. */
export function canStartInBackground(): boolean {
  return LEV_IDENTITY !== VERSION && process.pid !== 1;
}

/**
 * Starts the background process in a session of its own, with none of lev's streams. A first lev starts it and exits at
 * once, which leaves it an orphan. A child of lev would become a child of the user's program under `lev run`, whose `wait` would then find it.
 */
export async function startInBackground(folder: string): Promise<void> {
  const command = [process.execPath, BACKGROUND_ARGUMENT, folder];
  await Bun.spawn(command, { cwd: "/", stdio: ["ignore", "ignore", "ignore"], detached: true }).exited;
}

/** Runs in that first lev. It leads the new process group, so its id is the group's. */
export function startOrphan(folder: string): void {
  const command = [process.execPath, BACKGROUND_ARGUMENT, folder, `${process.pid}`];
  Bun.spawn(command, { stdio: ["ignore", "ignore", "ignore"] }).unref();
}
