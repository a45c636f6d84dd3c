import assert from "node:assert/strict";
import { resultOf } from "../../../../lib/generators.ts";
import { socketsOf, withChanges } from "../../../../pipelines/addons/lora.ts";
import { prepare } from "../../../../pipelines/engine/prepare.ts";
import { asTokens, normalised, upsampled } from "../../../../pipelines/families/sd/networks/blocks.ts";
import { floats, Net } from "../../../../pipelines/families/sd/networks/net.ts";
import { runOnce } from "../../../../pipelines/onnx/run-once.ts";
import { Staged } from "../../../../pipelines/onnx/staged.ts";
import { relativeError } from "../../../../pipelines/onnx/tensors.ts";
import { tempFolder } from "../../../support/fixtures.ts";
import { feedsFor, weight } from "../../../support/small-graphs.ts";

const WIDTH = 128;
/** Wide enough for its tokens to be taken in bands, which no toy model is. */
const LAYERS = {
  "up_blocks.0.proj_in": [WIDTH, WIDTH, 1, 1],
  "up_blocks.0.ff.net.0.proj": [8 * WIDTH, WIDTH],
  "up_blocks.0.ff.net.2": [WIDTH, 4 * WIDTH],
  "up_blocks.0.upsamplers.0.conv": [32, WIDTH, 3, 3],
};

function stored(shape, seed, scale) {
  const { values } = weight("", shape, seed, scale);
  return { type: "F32", shape, read: () => values.slice() };
}

function network() {
  const shapes = Object.entries({ ...LAYERS, norm: [WIDTH] });
  const weights = new Map(shapes.flatMap(([name, shape], i) => [
    [`${name}.weight`, stored(shape, i, shape.length > 1 ? 0.08 : 1)],
    [`${name}.bias`, stored([shape[0]], 10 + i, 0.1)],
  ]));
  const net = new Net("UNet", weights, { cpu: true });
  const normal = net.conv(normalised(net, "x", "norm", { groups: 4, epsilon: 1e-5 }), "up_blocks.0.proj_in");
  const picture = asTokens(net, normal, (tokens) => {
    const [value, gate] = net.nodes("Split", [net.linear(tokens, "up_blocks.0.ff.net.0.proj")], 2, { axis: -1 });
    return net.linear(net.node("Mul", [value, net.gelu(gate)]), "up_blocks.0.ff.net.2");
  });
  return net.finish([floats("x", WIDTH, undefined, undefined)], { y: upsampled(net, picture, "up_blocks.0") });
}

const CHANGES = new Map(
  Object.entries(LAYERS).map(([name, [outputs, inputs, ...sides]], i) => {
    const factors = [
      stored([4, inputs, ...sides], 20 + i, 0.2),
      stored(
        [
          outputs,
          4,
          ...sides.map(() => 1),
        ],
        30 + i,
        0.2,
      ),
    ];
    return [name.replaceAll(".", "_"), [{ factors, scale: () => 0.7 }]];
  }),
);

Deno.test("a LoRA reaches layers that were split, banded, turned channels last or merged with an enlargement", async () => {
  const [document, feeds] = [network(), feedsFor([2, WIDTH, 8, 24])];
  const expected = await runOnce(withChanges(document, socketsOf(document), CHANGES), feeds);
  assert.ok(relativeError(await runOnce(document, feeds), expected) > 0.5);
  const samples = () => Promise.resolve([{ x: weight("", [WIDTH, 16, 8], 1) }]);
  for (const [int8, most] of [[false, 1e-4], [true, 0.04]]) {
    using folder = tempFolder();
    const task = { path: "", document: () => Promise.resolve(document), editable: true, purpose: "denoiser", samples };
    const prepared = await resultOf(prepare({ ...task, int8, winograd: !int8 }, folder.path));
    const sockets = Object.values(prepared.sockets);
    assert.deepEqual(sockets.map(({ bands, gate, doubles }) => [bands, Boolean(gate), doubles]), [
      [undefined, false, undefined],
      [4, true, undefined],
      [4, false, undefined],
      [undefined, false, true],
    ]);
    const staged = await Staged.load(folder.path, prepared, (stage) => withChanges(stage, prepared.sockets, CHANGES));
    const { y } = await staged.run(feeds).finally(() => staged.release());
    assert.ok(relativeError(y, expected) < most, `${relativeError(y, expected)}`);
  }
});
