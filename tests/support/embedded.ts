import { Buffer } from "node:buffer";

/** What `deno compile` put in an executable. Each part of that section begins with its length in 64 bits. */
export function readEmbedded(executable) {
  const bytes = Buffer.from(Deno.readFileSync(executable).buffer);
  const partAt = (start) => bytes.subarray(start, start + Number(bytes.readBigUInt64LE(start - 8)));
  const settingsAt = bytes.lastIndexOf('{"argv":');
  const listAt = bytes.indexOf('[{"File":{"n":', settingsAt);
  const contents = partAt(listAt + partAt(listAt).length + 8);
  const filesIn = (entries, folder) =>
    entries.flatMap(({ Dir, File }) =>
      Dir
        ? filesIn(Dir.e, `${folder}${Dir.n}/`)
        : [[folder + File.n, contents.subarray(File.o[0], File.o[0] + File.o[1])]]
    );
  return { settings: JSON.parse(partAt(settingsAt)), files: new Map(filesIn(JSON.parse(partAt(listAt)), "")) };
}
