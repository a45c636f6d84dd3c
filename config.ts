import { isIP } from "node:net";
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { briefCause, EaselError, messageOf } from "./lib/errors.ts";
import { decodeUnicode } from "./lib/text.ts";
import { defaultFolder } from "./lib/user-folders.ts";
import { commandLine } from "./lib/version.ts";
import { DEFAULT_LIMITS, type Limits } from "./pipelines/request/limits.ts";
import type { Access } from "./routes/middleware/access.ts";
import type { ClusterConfig } from "./studio/cluster/config.ts";
import type { Hub } from "./studio/downloads/hub.ts";

// A release had these here.
export type { ClusterConfig } from "./studio/cluster/config.ts";
export type { Access } from "./routes/middleware/access.ts";

export const USAGE = `Easel, a studio for Stable Diffusion

  ${commandLine("start")} [options]        Run the server
  ${commandLine("pull")} [NAME] [options]  Download a model; without NAME, list the catalogue
  ${commandLine("generate")} --help        Make a picture with no server; also img2img, inpaint and upscale
  ${commandLine("doctor")} [options]       Check platforms, models, memory and folders
  ${commandLine("doctor")} --gpu           Check and time each GPU, for a bug report
  ${commandLine("migrate")} [options]      Copy the history from --data to --database
  ${commandLine("setup-cuda")}             Fetch ONNX Runtime's libraries for NVIDIA GPUs on Linux
  ${commandLine("start")} --version        Show the version

Each option is also a variable: --cache-gb is EASEL_CACHE_GB. The last column is the default.

Folders and hardware
  --models DIR            Models                                  ${defaultFolder("models", Deno.env.toObject())}
  --data DIR              Jobs and pictures                       ${defaultFolder("data", Deno.env.toObject())}
  --output DIR            Pictures, if elsewhere                  output, in the data folder
  --cache-gb N            Disk for prepared models; 0 makes none  20
  --memory-gb N           Memory for loaded models                60 % of the machine's
  --gpus LIST             The GPUs to use, such as 0,1            the fastest
  --vram-gb N             GPU memory to plan for                  what the GPU reports
  --idle-minutes N        An idle GPU runner ends after this;     10
                          0 is never

Serving
  --host HOST             Address to listen on                    127.0.0.1
  --port PORT             Port to listen on                       5000
  --public-url URL        Address behind a proxy, or its path
  --allowed-hosts LIST    More host names; * is a wildcard
  --trusted-proxies LIST  Proxies on other machines
  --cors-origin LIST      Sites whose pages may use it, or *
  --log-format FORMAT     text or json                            text
  --drain-seconds N       Time for running jobs after SIGTERM     30

Limits
  --max-queue N           Unfinished jobs                         ${DEFAULT_LIMITS.queue}
  --max-jobs N            Unfinished jobs of one client           ${DEFAULT_LIMITS.jobs}
  --max-pixels N          Pixels that a picture is diffused at    ${DEFAULT_LIMITS.pixels}
  --max-steps N           Steps of one pass                       ${DEFAULT_LIMITS.steps}
  --max-prompt N          Characters in a prompt                  ${DEFAULT_LIMITS.prompt}
  --max-body-mb N         Size of a request                       ${DEFAULT_LIMITS.body / 1e6}

Several machines
  --database URL          postgres://…                            SQLite, in the data folder
  --bucket URL            S3-compatible bucket for pictures
  --role ROLE             web or worker                           both

Downloads
  --hub URL               Model hub or mirror                     https://huggingface.co
  --github URL            GitHub or a mirror                      https://github.com
  --feed URL              NuGet index, for setup-cuda             the one that ONNX Runtime names
  --yes                   Do not ask before a download

Secrets are variables only
  EASEL_PASSWORD, EASEL_TOKEN  Either guards the pages and APIs. With _FILE, each names a file that holds it
  EASEL_HUB_TOKEN              For a gated or private model
  AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_REGION  For the bucket`;

export class UsageError extends EaselError {}

export interface Config extends Access {
  /** The command and its arguments. */
  words: string[];
  host: string;
  port: number;
  models: string;
  data: string;
  output?: string;
  logFormat?: "text" | "json";
  /** The variables for a password or token that are set, but give none. */
  emptySecrets?: string[];
  cacheBytes?: number;
  memoryBytes?: number;
  gpus?: number[];
  vramBytes?: number;
  /** How long a GPU's runner outlives its last job. 0 is for ever. */
  idleSeconds?: number;
  /** `doctor` is to check and time each GPU. */
  gpu?: boolean;
  drainSeconds?: number;
  limits?: Partial<Limits>;
  cluster?: ClusterConfig;
  hub: Hub;
  feed?: string;
  yes: boolean;
  help: boolean;
  version?: boolean;
}

const TEXT = { type: "string" } as const;
const OPTIONS = {
  host: TEXT,
  port: TEXT,
  models: TEXT,
  data: TEXT,
  output: TEXT,
  "cors-origin": TEXT,
  "public-url": TEXT,
  "allowed-hosts": TEXT,
  "trusted-proxies": TEXT,
  "log-format": TEXT,
  "cache-gb": TEXT,
  "memory-gb": TEXT,
  hub: TEXT,
  github: TEXT,
  feed: TEXT,
  gpus: TEXT,
  "vram-gb": TEXT,
  "idle-minutes": TEXT,
  "drain-seconds": TEXT,
  "max-queue": TEXT,
  "max-jobs": TEXT,
  "max-pixels": TEXT,
  "max-steps": TEXT,
  "max-prompt": TEXT,
  "max-body-mb": TEXT,
  database: TEXT,
  bucket: TEXT,
  role: TEXT,
  gpu: { type: "boolean" },
  yes: { type: "boolean", short: "y" },
  help: { type: "boolean", short: "h" },
  version: { type: "boolean" },
} as const;

function webAddress(name: string, text: string): string {
  if (/^https?:$/.test(URL.parse(text)?.protocol ?? "")) return text.replace(/\/+$/, "");
  throw new UsageError(`Cannot use "${text}" as the ${name}: give an address that begins with https:// or http://`);
}

/** `text` times `unit`. Many countries write a decimal comma. */
function amount(name: string, text: string | undefined, unit: number, wanted: string): number | undefined {
  if (text === undefined) return;
  if (/^\d+([.,]\d+)?$/.test(text)) return unit * Number(text.replace(",", "."));
  throw new UsageError(`Cannot use "${text}" for --${name}: give ${wanted}`);
}

function gigabytes(name: string, text?: string): number | undefined {
  return amount(name, text, 1e9, "a number of gigabytes, such as 8");
}

function vram(text?: string): number | undefined {
  const bytes = gigabytes("vram-gb", text);
  if (bytes !== 0) return bytes;
  throw new UsageError(
    `Cannot use "${text}" for --vram-gb: give more than 0, or leave it out for what the GPU reports`,
  );
}

function whole(name: string, text: string | undefined, least = 1): number | undefined {
  if (text === undefined) return;
  if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
  throw new UsageError(`Cannot use "${text}" for --${name}: give a whole number from ${least}`);
}

type Variable = (name: string) => string | undefined;
type Setting = (name: Exclude<keyof typeof OPTIONS, "gpu" | "yes" | "help" | "version">) => string | undefined;

function limitsOf(setting: Setting): Partial<Limits> {
  const megabytes = whole("max-body-mb", setting("max-body-mb"));
  const limits = (["queue", "jobs", "pixels", "steps", "prompt"] as const)
    .map((name) => [name, whole(`max-${name}`, setting(`max-${name}`))]);
  return Object.fromEntries([...limits, ["body", megabytes && 1e6 * megabytes]].filter(([, limit]) => limit));
}

function clusterOf(setting: Setting, variable: Variable): ClusterConfig | undefined {
  const [database, bucket, role] = [setting("database"), setting("bucket"), setting("role")];
  if (!database) {
    if (bucket || role) throw new UsageError(`--${bucket ? "bucket" : "role"} needs --database`);
    return;
  }
  // The address may hold a password, so the message does not repeat it.
  if (!/^postgres(ql)?:\/\//.test(database)) throw new UsageError("--database must begin with postgres://");
  // A socket's address has no host.
  if (!URL.canParse(database.replace("@/", "@socket/"))) {
    throw new UsageError("Cannot read --database: in its password, write # as %23, / as %2F, ? as %3F and @ as %40");
  }
  if (role !== undefined && role !== "web" && role !== "worker") {
    throw new UsageError(`Cannot use "${role}" for --role: give web or worker, or leave it out for both`);
  }
  if (!bucket) return { database, role };
  const [accessKeyId, secretAccessKey] = [variable("AWS_ACCESS_KEY_ID"), variable("AWS_SECRET_ACCESS_KEY")];
  if (!accessKeyId || !secretAccessKey) {
    throw new UsageError("--bucket needs AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY");
  }
  const region = variable("AWS_REGION") ?? "us-east-1";
  return { database, role, bucket: { url: webAddress("bucket", bucket), accessKeyId, secretAccessKey, region } };
}

const listOf = (text?: string): string[] | undefined => text?.split(/[,\s]+/).filter(Boolean);

function publicUrl(text?: string): Pick<Access, "publicOrigin" | "base"> {
  if (!text) return {};
  const isPath = /^\/(?!\/)/.test(text);
  const url = new URL(isPath ? text : webAddress("public URL", text), "http://localhost");
  const base = url.pathname.replace(/\/+$/, "");
  // The path goes into cookies, headers and shell commands as it is.
  if (url.username || url.search || url.hash || !/^(\/([\w.~@:+-]|%[2-7][\dA-F])+)*$/i.test(base)) {
    throw new UsageError(
      "--public-url takes a host and a plain path, as in https://example.com/easel, or only the path",
    );
  }
  return { publicOrigin: isPath ? undefined : url.origin, base };
}

/** People paste whole addresses, and other servers write "*.example.com" as ".example.com". */
function hostPattern(text: string): string {
  const name = URL.parse(text.includes("://") ? text : `http://${text}`)?.hostname.replaceAll("%2A", "*");
  if (name) return name.replace(/^\./, "*.");
  throw new UsageError(`Cannot use "${text}" for --allowed-hosts: give names, such as example.org or *.example.com`);
}

function network(text: string): string {
  const [, address = "", bits = 0] = text.match(/^([^/]+)(?:\/(\d+))?$/) ?? [];
  if (isIP(address) && Number(bits) <= (isIP(address) === 4 ? 32 : 128)) return text;
  throw new UsageError(`Cannot use "${text}" for --trusted-proxies: give addresses, such as 10.0.0.5 or 10.0.0.0/8`);
}

/** A file that is missing or empty must not leave the server open. */
function secret(name: string, variable: Variable): string | undefined {
  const path = variable(`${name}_FILE`);
  if (!path || variable(name)) return variable(name);
  try {
    const text = decodeUnicode(Deno.readFileSync(path), "It", { secret: true }).trim();
    if (text) return text;
    throw new Error("It is empty");
  } catch (error) {
    const cause = error instanceof EaselError ? error.message : briefCause(error);
    throw new EaselError(`Cannot use ${path}, which ${name}_FILE names: ${cause}`);
  }
}

function logFormat(text?: string): Config["logFormat"] {
  if (text === undefined || text === "text" || text === "json") return text;
  throw new UsageError(`Cannot use "${text}" for --log-format: give text or json`);
}

function parse(args: string[]): ReturnType<typeof parseArgs<{ options: typeof OPTIONS; allowPositionals: true }>> {
  const [, secret] = args.map((arg) => arg.match(/^--(password|token)(=|$)/)).find(Boolean) ?? [];
  if (secret) {
    throw new UsageError(`Other users can read a command line: set EASEL_${secret.toUpperCase()}, not --${secret}`);
  }
  try {
    // People used to npm put "--" before the flags, and `deno task` passes it on.
    return parseArgs({ args: args.filter((arg) => arg !== "--"), options: OPTIONS, allowPositionals: true });
  } catch (error) {
    throw new UsageError(messageOf(error).split(". ")[0]);
  }
}

/** A flag wins over its environment variable. */
export function readConfig(args: string[], environment: Record<string, string | undefined>): Config {
  const { values, positionals } = parse(args);
  const variable: Variable = (name) => environment[name]?.trim() || undefined;
  const setting: Setting = (name) => values[name] || variable(`EASEL_${name.toUpperCase().replaceAll("-", "_")}`);
  // As from a variable that was not set. SQLite in its place would split the cluster unnoticed.
  if (values.database === "") throw new UsageError("--database is empty: give its address, or leave the flag out");
  const output = setting("output") ?? variable("ONNX_WEB_OUTPUT_PATH");
  const origins = listOf(setting("cors-origin") ?? variable("ONNX_WEB_CORS_ORIGIN"));
  const port = setting("port") ?? "5000";
  if (!/^\d+$/.test(port) || Number(port) > 65535) {
    throw new UsageError(`Cannot use "${port}" as the port: give a number from 0 to 65535`);
  }
  const [feed, github] = [setting("feed"), setting("github")];
  return {
    words: positionals,
    host: setting("host") ?? "127.0.0.1",
    port: Number(port),
    models: resolve(setting("models") ?? variable("ONNX_WEB_MODEL_PATH") ?? defaultFolder("models", environment)),
    data: resolve(setting("data") ?? defaultFolder("data", environment)),
    output: output && resolve(output),
    corsOrigins: origins?.map((origin) => origin === "*" ? origin : new URL(webAddress("CORS origin", origin)).origin),
    ...publicUrl(setting("public-url")),
    allowedHosts: listOf(setting("allowed-hosts"))?.map(hostPattern),
    trustedProxies: listOf(setting("trusted-proxies"))?.map(network),
    password: secret("EASEL_PASSWORD", variable),
    token: secret("EASEL_TOKEN", variable),
    emptySecrets: [["EASEL_PASSWORD", "EASEL_PASSWORD_FILE"], ["EASEL_TOKEN", "EASEL_TOKEN_FILE"]]
      .flatMap((names) => names.some(variable) ? [] : names.filter((name) => environment[name] !== undefined)),
    logFormat: logFormat(setting("log-format")),
    cacheBytes: gigabytes("cache-gb", setting("cache-gb")),
    memoryBytes: gigabytes("memory-gb", setting("memory-gb")),
    gpus: listOf(setting("gpus"))?.map((number) => whole("gpus", number, 0) ?? 0),
    vramBytes: vram(setting("vram-gb")),
    idleSeconds: amount("idle-minutes", setting("idle-minutes"), 60, "a number of minutes, such as 10, or 0 for never"),
    gpu: values.gpu,
    drainSeconds: whole("drain-seconds", setting("drain-seconds"), 0),
    limits: limitsOf(setting),
    cluster: clusterOf(setting, variable),
    hub: {
      url: webAddress("hub", setting("hub") ?? variable("HF_ENDPOINT") ?? "https://huggingface.co"),
      token: variable("EASEL_HUB_TOKEN") ?? variable("HF_TOKEN"),
      ...(github && { github: webAddress("GitHub mirror", github) }),
    },
    feed: feed && webAddress("feed", feed),
    yes: values.yes ?? /^(1|true|yes)$/i.test(variable("EASEL_YES") ?? ""),
    help: values.help ?? false,
    version: values.version,
  };
}
