import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { EaselError, messageOf } from "./pipelines/errors.ts";
import { defaultFolder } from "./pipelines/home.ts";
import type { Limits } from "./pipelines/limits.ts";
import type { Hub } from "./pipelines/models/hub.ts";

export const USAGE = `Easel, a studio for Stable Diffusion

  deno task start [options]       Run the server
  deno task pull [NAME] [options] Download a model; without NAME, list the catalogue
  deno task generate --help       Make a picture with no server; also img2img, inpaint and upscale
  deno task setup-cuda            Fetch ONNX Runtime's libraries for NVIDIA GPUs on Linux

  --host HOST    Address to listen on     EASEL_HOST    127.0.0.1
  --port PORT    Port to listen on        EASEL_PORT    5000
  --models DIR   Models folder            EASEL_MODELS  models
  --data DIR     Jobs and pictures        EASEL_DATA    data
  --output DIR   Pictures, if elsewhere   EASEL_OUTPUT  output, in the data folder
  --cors-origin  Sites that may use it    EASEL_CORS_ORIGIN, a list or *; none by default
  --cache-gb N   Disk for prepared models EASEL_CACHE_GB   20; 0 prepares none
  --memory-gb N  For loaded models        EASEL_MEMORY_GB  60 % of the machine's
  --hub URL      Model hub or mirror      EASEL_HUB     https://huggingface.co
  --github URL   GitHub or a mirror       EASEL_GITHUB  https://github.com
  --feed URL     NuGet index (setup-cuda) EASEL_FEED    the one that ONNX Runtime names
  --yes          Do not ask before a download

  EASEL_HUB_TOKEN holds the access token for a gated or private model.`;

export class UsageError extends EaselError {}

export interface ClusterConfig {
  database: string;
  /** Without one, the data folder is taken to be shared. */
  bucket?: { url: string; accessKeyId: string; secretAccessKey: string; region: string };
  /** A web server runs no jobs, and a worker serves no pages. Without a role, a process is both. */
  role?: "web" | "worker";
}

export interface Config {
  /** The command and its arguments. */
  words: string[];
  host: string;
  port: number;
  models: string;
  data: string;
  output?: string;
  corsOrigins?: string[];
  cacheBytes?: number;
  memoryBytes?: number;
  gpus?: number[];
  drainSeconds?: number;
  limits?: Partial<Limits>;
  cluster?: ClusterConfig;
  hub: Hub;
  feed?: string;
  yes: boolean;
  help: boolean;
}

const TEXT = { type: "string" } as const;
const OPTIONS = {
  host: TEXT,
  port: TEXT,
  models: TEXT,
  data: TEXT,
  output: TEXT,
  "cors-origin": TEXT,
  "cache-gb": TEXT,
  "memory-gb": TEXT,
  hub: TEXT,
  github: TEXT,
  feed: TEXT,
  gpus: TEXT,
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
  yes: { type: "boolean", short: "y" },
  help: { type: "boolean", short: "h" },
} as const;

function webAddress(name: string, text: string): string {
  if (/^https?:$/.test(URL.parse(text)?.protocol ?? "")) return text.replace(/\/+$/, "");
  throw new UsageError(`Cannot use "${text}" as the ${name}: give an address that begins with https:// or http://`);
}

function gigabytes(name: string, text?: string): number | undefined {
  if (text === undefined) return;
  if (/^\d+([.,]\d+)?$/.test(text)) return 1e9 * Number(text.replace(",", "."));
  throw new UsageError(`Cannot use "${text}" for --${name}: give a number of gigabytes, such as 8`);
}

function whole(name: string, text: string | undefined, least = 1): number | undefined {
  if (text === undefined) return;
  if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
  throw new UsageError(`Cannot use "${text}" for --${name}: give a whole number from ${least}`);
}

type Setting = (name: Exclude<keyof typeof OPTIONS, "yes" | "help">) => string | undefined;

function limitsOf(setting: Setting): Partial<Limits> {
  const megabytes = whole("max-body-mb", setting("max-body-mb"));
  const limits = (["queue", "jobs", "pixels", "steps", "prompt"] as const)
    .map((name) => [name, whole(`max-${name}`, setting(`max-${name}`))]);
  return Object.fromEntries([...limits, ["body", megabytes && 1e6 * megabytes]].filter(([, limit]) => limit));
}

function clusterOf(setting: Setting, variable: (name: string) => string | undefined): ClusterConfig | undefined {
  const [database, bucket, role] = [setting("database"), setting("bucket"), setting("role")];
  if (!database) {
    if (bucket || role) throw new UsageError(`--${bucket ? "bucket" : "role"} needs --database`);
    return;
  }
  // The address may hold a password, so the message does not repeat it.
  if (!/^postgres(ql)?:\/\//.test(database)) throw new UsageError("--database must begin with postgres://");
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

function parse(args: string[]): ReturnType<typeof parseArgs<{ options: typeof OPTIONS; allowPositionals: true }>> {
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
  const variable = (name: string): string | undefined => environment[name]?.trim() || undefined;
  const setting: Setting = (name) => values[name] || variable(`EASEL_${name.toUpperCase().replaceAll("-", "_")}`);
  const output = setting("output") ?? variable("ONNX_WEB_OUTPUT_PATH");
  const origins = (setting("cors-origin") ?? variable("ONNX_WEB_CORS_ORIGIN"))?.split(/[,\s]+/).filter(Boolean);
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
    cacheBytes: gigabytes("cache-gb", setting("cache-gb")),
    memoryBytes: gigabytes("memory-gb", setting("memory-gb")),
    gpus: setting("gpus")?.split(/[,\s]+/).map((number) => whole("gpus", number, 0) ?? 0),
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
  };
}
