import assert from "node:assert/strict";
import { join } from "node:path";
import { flagOf, readArguments } from "../../commands/picture-options.ts";
import { readConfig } from "../../config.ts";
import { decodePicture } from "../../pipelines/image/decode.ts";
import { difference, family, referencePicture, tempFolder, writeFile, writeModel } from "../support/fixtures.ts";
import { NAN_UNET } from "../support/graphs.ts";
import { SOURCE, SQUARE, withHole } from "../support/masks.ts";
import { changes } from "../support/pictures.ts";
import { runEasel, spawnEasel } from "../support/process.ts";

function workplace() {
  const folder = tempFolder();
  writeModel(join(folder.path, "models/toy"), "diffusers-2022", { vae_encoder: "encoder-random" });
  const env = { EASEL_CALLED_IN: folder.path, ONNX_WEB_MODEL_PATH: join(folder.path, "models") };
  return {
    ...folder,
    env,
    run: (...args) => runEasel([...args, "--platform", "cpu"], env),
    read: (name) => Deno.readFileSync(join(folder.path, name)),
    files: () => [...Deno.readDirSync(folder.path)].map(({ name }) => name).sort(),
  };
}

Deno.test("arguments are read as people write them", () => {
  const args = ["a b.jpg", "--seed", "-1", "--faces", "- a list", "--negative-prompt=a=b", "--onlyMasked", "false"];
  assert.deepEqual(readArguments("inpaint", args), {
    source: "a b.jpg",
    prompt: "- a list",
    seed: "-1",
    faces: "true",
    negativePrompt: "a=b",
    onlyMasked: "false",
  });
  assert.throws(() => readArguments("generate", ["red", "fox"]), /needs quotes/);
  assert.throws(() => readArguments("upscale", ["--steps", "3"]), /Unknown option --steps/);
  assert.throws(() => readConfig(["--cors-origin", "gui.example"], {}), /begins with https/);
});

Deno.test("the four commands write files with no server", async () => {
  using place = workplace();
  const flags = Object.entries(family("diffusers-2022").request).flatMap(([name, value]) => [flagOf(name), `${value}`]);
  const { code, stdout, stderr } = await place.run("generate", ...flags, "--batch", "2", "-o", "a $&.png");
  assert.deepEqual([code, stdout], [0, `${join(place.path, "a $&.png")}\n${join(place.path, "a $&-2.png")}\n`]);
  assert.match(stderr, /\[#+\] Done in/);
  assert.ok(await difference(place.read("a $&.png"), referencePicture("diffusers-2022")) < 0.5);

  await place.run("img2img", "a $&.png", "fox", "--strength", "0", "-o", "b.png");
  await place.run("inpaint", "b.png", "fox", "--rectangle", "8,8,16,16", "--steps", "2", "-o", "c.png");
  const [source, painted] = await Promise.all(["a $&.png", "c.png"].map((name) => decodePicture(place.read(name))));
  assert.deepEqual({ ...changes(source, painted), count: 0 }, { count: 0, left: 8, top: 8, right: 23, bottom: 23 });
  assert.equal((await place.run("upscale", "c.png", "--outscale", "1,5", "-q", "-o", "d.JPG")).stderr, "");
  assert.deepEqual([place.read("d.JPG")[0], (await decodePicture(place.read("d.JPG"))).width], [
    0xff,
    1.5 * source.width,
  ]);
});

Deno.test("inpaint fills a source's hole, and says so", async () => {
  using place = workplace();
  Deno.writeFileSync(join(place.path, "hole.png"), await withHole(SOURCE).encode());
  const { stderr } = await place.run("inpaint", "hole.png", "fox", "--steps", "1", "-o", "filled.png");
  assert.match(stderr, /source's erased part/);
  assert.deepEqual(changes(SOURCE, await decodePicture(place.read("filled.png"))), SQUARE);
});

Deno.test("the exit code tells help, refusal, failure and interruption apart", async () => {
  using place = workplace();
  writeFile(join(writeModel(join(place.path, "models/torn")), "unet/model.onnx"), NAN_UNET);
  const cases = [
    [["inpaint", "--help"], 0, /--only-masked +Whether.*Exit codes/s],
    [["generate", "--steps", "0"], 2, /^--steps: Must be a whole number/],
    [["upscale", "none.png"], 2, /Cannot read the source "none.png"/],
    [["generate", "-o", "no/folder.png"], 2, /Cannot write to/],
    [["generate", "--batch", "2", "-o", "-"], 2, /takes one picture/],
    [["generate", "--models", "typo"], 2, /is not a folder/],
    [["generate", "--model", "torn"], 1, /NaN/],
  ];
  for (const [args, expected, text] of cases) {
    const { code, stdout, stderr } = await place.run(...args);
    assert.equal(code, expected, stderr);
    assert.match(stdout + stderr, text);
  }
  if (Deno.build.os === "windows") return;
  const child = spawnEasel(["generate", "--steps", "200", "--batch", "16", "--platform", "cpu"], place.env);
  const progress = child.stderr.getReader();
  await progress.read();
  child.kill("SIGINT");
  while (!(await progress.read()).done);
  await child.stdout.cancel();
  assert.deepEqual([(await child.status).code, place.files()], [130, ["models"]]);
});
