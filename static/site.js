/** Easel's own address, with a final slash. It may have a sub-path, and scripts lie two folders below it. */
export const ROOT = new URL("../..", import.meta.url).href;
