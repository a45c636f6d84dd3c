// Real servers for a cluster, each on a free port and in a folder of its own.

import { join } from "node:path";
import pg from "pg";
import { tempFolder, until } from "./fixtures.ts";
import { exists, lacks } from "./process.ts";

const DEBIAN = "/usr/lib/postgresql";
const versions = exists(DEBIAN) ? [...Deno.readDirSync(DEBIAN)].map(({ name }) => join(DEBIAN, name, "bin")) : [];
const POSTGRES = [Deno.env.get("POSTGRES_BIN"), ...versions].find((folder) => folder && exists(join(folder, "initdb")));
const S3RVER = Deno.env.get("S3RVER");

export const NEEDS_POSTGRES = { ignore: lacks(POSTGRES), sanitizeOps: false, sanitizeResources: false };
export const NEEDS_S3_TOO = { ...NEEDS_POSTGRES, ignore: lacks(POSTGRES) || lacks(S3RVER) };

export function freePort() {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

async function execute(url, sql) {
  const client = new pg.Client(url);
  await client.connect();
  return await client.query(sql).finally(() => client.end());
}

export async function startPostgres() {
  const [folder, port] = [tempFolder(), freePort()];
  // PostgreSQL refuses to run as root.
  const user = Deno.uid() === 0 ? { uid: 65534, gid: 65534 } : {};
  if (user.uid) Deno.chownSync(folder.path, user.uid, user.gid);
  const command = (program, ...args) =>
    new Deno.Command(join(POSTGRES, program), {
      args: ["-D", folder.path, ...args],
      cwd: folder.path,
      stdout: "null",
      stderr: "null",
      ...user,
    });
  const { success } = await command("initdb", "-U", "easel", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
    .output();
  if (!success) throw new Error("initdb failed");
  const urlOf = (name) => `postgres://easel@127.0.0.1:${port}/${name}`;
  let [server, count] = [undefined, 0];
  async function start() {
    server = command("postgres", "-F", "-h", "127.0.0.1", "-k", "", "-p", String(port)).spawn();
    await until(() => execute(urlOf("postgres"), "SELECT 1").catch(() => false), "PostgreSQL");
  }
  async function stop() {
    server.kill("SIGINT");
    await server.status;
  }
  await start();
  return {
    start,
    stop,
    /** The address of a new, empty database. */
    async database() {
      const name = `test${++count}`;
      await execute(urlOf("postgres"), `CREATE DATABASE ${name}`);
      return urlOf(name);
    },
    execute,
    [Symbol.asyncDispose]: () => stop().finally(folder[Symbol.dispose]),
  };
}

export async function startS3() {
  const [folder, port] = [tempFolder(), freePort()];
  const args = ["--silent", "-a", "127.0.0.1", "-p", String(port), "-d", folder.path, "--configure-bucket", "pictures"];
  const server = new Deno.Command(S3RVER, { args, stdout: "null" }).spawn();
  const url = `http://127.0.0.1:${port}/pictures`;
  await until(
    () => fetch(url).then(async (response) => await response.text() && response.ok, () => false),
    "the S3 server",
  );
  return {
    bucket: { url, accessKeyId: "S3RVER", secretAccessKey: "S3RVER", region: "us-east-1" },
    env: { EASEL_BUCKET: url, AWS_ACCESS_KEY_ID: "S3RVER", AWS_SECRET_ACCESS_KEY: "S3RVER" },
    async [Symbol.asyncDispose]() {
      server.kill();
      await server.status;
      folder[Symbol.dispose]();
    },
  };
}
