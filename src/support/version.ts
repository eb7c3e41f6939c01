import { version } from "../../package.json";

declare const LEV_SOURCES_HASH: string | undefined;

export const VERSION: string = version;

/** Differs between any two builds of lev, so that neither trusts state that the other wrote. */
export const LEV_IDENTITY: string = typeof LEV_SOURCES_HASH === "string" ? LEV_SOURCES_HASH : version;
