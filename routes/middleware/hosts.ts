// Any site can point its name at this machine (DNS rebinding), and its pages would then count as Easel's own.

import { isIP } from "node:net";
import { hostname } from "node:os";
import type { MiddlewareHandler } from "hono";
import { HTTPException } from "hono/http-exception";
import type { Access } from "./access.ts";

/** No one else can own these. Containers know their host by the last two. */
const RESERVED = ["localhost", "*.localhost", "host.docker.internal", "host.containers.internal"];
/** No registrar sells these, nor a name with no dot: only the local network can say where they lead. */
const LOCAL_NETWORK = /^([^.]+|.+\.(local|lan|home\.arpa))\.?$/;

export function checkingHost({ host = "localhost", publicOrigin, allowedHosts = [] }: Access): MiddlewareHandler {
  const own = [host, hostname(), ...publicOrigin ? [new URL(publicOrigin).hostname] : []];
  const patterns = [...RESERVED, ...own, ...allowedHosts].map((name) => name.split("*").map(RegExp.escape).join(".*"));
  const allowed = new RegExp(`^(${patterns.join("|")})\\.?$`, "i");
  return (c, next) => {
    const name = new URL(c.req.url).hostname;
    if (name.startsWith("[") || isIP(name) || LOCAL_NETWORK.test(name) || allowed.test(name)) return next();
    throw new HTTPException(403, {
      message:
        `Easel does not answer to the name ${name}. If that name is yours, start it with --allowed-hosts ${name}`,
    });
  };
}
