import assert from "node:assert/strict";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import RELEASED from "../fixtures/released-exports.json" with { type: "json" };
import { ROOT, tempFolder } from "../support/fixtures.ts";

Deno.test("every module and name that a release had still imports, with its type", async () => {
  using folder = tempFolder();
  const lines = Object.entries(RELEASED).map(([path, names], index) => {
    const renamed = names.map((name) => `${name} as ${name.replace("type ", "")}_${index}`);
    return `export { ${renamed.join(", ")} } from "${pathToFileURL(join(ROOT, path))}";`;
  });
  const program = join(folder.path, "program.ts");
  Deno.writeTextFileSync(program, lines.join("\n"));
  const args = ["run", "-A", "--check", "--quiet", "--config", join(ROOT, "deno.json"), program];
  const { success, stderr } = await new Deno.Command(Deno.execPath(), { args }).output();
  assert.ok(lines.length > 300 && success, new TextDecoder().decode(stderr));
});
