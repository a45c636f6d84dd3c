// The suites that upscale photos with Real-ESRGAN's trained weights. Every engine first does so once, to warm up.

import { join } from "node:path";
import sharp from "sharp";
import { unlessMissing } from "../../lib/disk.ts";
import { EaselError } from "../../lib/errors.ts";
import { type Fields, type Figures, Server } from "./easel.ts";
import type { Engine, Preparation, Settings, Suite } from "./engine.ts";
import { checkPresent, type Needed } from "./files.ts";
import { Installation } from "./installation.ts";
import { timePeer } from "./peer.ts";
import { psnr } from "./statistics.ts";

/** Each side takes PyTorch five to ten seconds on two cores. */
const NETWORKS = [
  { id: "x4plus", name: "realesrgan-x4plus", side: 192 },
  { id: "compact", name: "realesr-animevideov3-x4", side: 768 },
];
type Network = typeof NETWORKS[number];

function exported({ trained }: Settings, name: string): Needed {
  return { path: join(trained, name), writer: `python -m tools.trained.export ${trained}` };
}

const weightsOf = (settings: Settings, { name }: Network): Needed =>
  exported(settings, `upscalers/${name}.safetensors`);
const levelsOf = (png: Uint8Array): Promise<Uint8Array> => sharp(png).removeAlpha().raw().toBuffer();

/** Gives its path. */
async function writeSource(settings: Settings, { id, side }: Network): Promise<string> {
  const [photos, path] = [exported(settings, "photos.png"), join(settings.work, `${id}-source.png`)];
  checkPresent([photos]);
  await sharp(photos.path).resize(side, side).toFile(path);
  return path;
}

function pytorch(settings: Settings, network: Network): Engine {
  const weights = weightsOf(settings, network);
  const measure = async (): Promise<Figures> =>
    timePeer(settings.python, [weights], "upscale", [weights.path, await writeSource(settings, network)]);
  return { id: "pytorch-fp32", label: "PyTorch, float32", measure };
}

function easel(settings: Settings, network: Network, speed: string): Engine {
  const installation = new Installation(settings, `${network.id}-${speed}`, [weightsOf(settings, network)]);
  const exactPath = join(settings.work, `${network.id}-exact.png`);

  async function request(): Promise<Fields> {
    const png = await Deno.readFile(await writeSource(settings, network));
    return { source: `data:image/png;base64,${png.toBase64()}`, upscaling: network.name, speed };
  }

  async function prepare(): Promise<Preparation> {
    const { preparation, png } = await installation.prepare("upscale", await request());
    if (speed === "exact") return Deno.writeFile(exactPath, png).then(() => preparation);
    const exact = await unlessMissing(Deno.readFile(exactPath));
    const ratio = exact && psnr(await levelsOf(png), await levelsOf(exact), 255);
    if (ratio === Infinity) throw new EaselError("Its picture is the same as `exact`'s, so it has not run in 8 bits");
    return { ...preparation, psnr: ratio };
  }

  async function measure(): Promise<Figures> {
    const [fields, flags] = [await request(), await installation.install()];
    await using server = new Server(flags);
    await server.time("upscale", fields);
    const { seconds } = await server.time("upscale", fields);
    return { seconds, steps: [], bytes: server.peakBytes };
  }

  return { id: speed, label: `Easel, \`${speed}\``, prepare, measure };
}

export function upscaleSuites(settings: Settings): Suite[] {
  return NETWORKS.map((network) => ({
    id: network.id,
    title: `${network.name}, from ${network.side} × ${network.side}`,
    reference: "pytorch-fp32",
    engines: [pytorch(settings, network), easel(settings, network, "exact"), easel(settings, network, "fast")],
  }));
}
