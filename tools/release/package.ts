// Builds a release archive for this kind of machine: deno task package [--output FILE]

import { dirname, join } from "node:path";
import { VERSION } from "../../lib/version.ts";
import { CHECKOUT, execute, givenPath, readFlags, runScript, scratchFolder, systemProgram } from "./script.ts";
import { stageWithDeno } from "./stage.ts";

await runScript(async () => {
  const { output } = readFlags("output");
  const name = `easel-${VERSION}`;
  const archive = output ? givenPath(output) : join(CHECKOUT, "dist", `${name}-${Deno.build.target}.tar.gz`);
  await Deno.mkdir(dirname(archive), { recursive: true });
  await using scratch = await scratchFolder();
  await stageWithDeno(join(scratch.path, name));
  // Whoever unpacks it as root gets files of root's, not of the builder's user id.
  const owner = Deno.build.os === "linux" ? ["--owner=0", "--group=0"] : ["--uid=0", "--gid=0"];
  await execute(systemProgram("tar"), ["-cf", "release.tar", ...owner, name], scratch.path);
  // Deno compresses about twice as fast as tar's gzip.
  const tar = await Deno.open(join(scratch.path, "release.tar"));
  await Deno.writeFile(archive, tar.readable.pipeThrough(new CompressionStream("gzip")));
  console.log(archive);
});
