import type { Config } from "../config.ts";
import { isLoopback } from "../routes/caller.ts";

/** A warning, when others can use the server without a secret. A worker has nothing to use. */
export function exposure({ host, publicOrigin, password, token, cluster }: Config): string | undefined {
  const isPublic = publicOrigin && !isLoopback(new URL(publicOrigin).hostname);
  if (password || token || cluster?.role === "worker" || (isLoopback(host) && !isPublic)) return;
  return `Anyone who can reach ${
    isPublic ? publicOrigin : "this machine"
  } can use Easel: set EASEL_PASSWORD to ask for a login`;
}
