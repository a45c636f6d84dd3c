// Finds what may be one of the runtime's fused operators. fusion.ts proves each find.

import { type Node, RUNTIME_DOMAIN, type Weight } from "../../onnx/document.ts";
import { SubgraphBuilder } from "../../onnx/subgraph.ts";
import { CHANNELS_FIRST, CHANNELS_LAST } from "../../onnx/unfuse/layout.ts";
import { countOf } from "../../weights/stored-tensor.ts";
import { attentionCandidates } from "./attention.ts";
import type { Fusion, Survey } from "./fusion.ts";

const USUAL_EPSILON = { float: 1e-5 };
/** Between a GELU's error function and either end of a GEGLU. */
const MOST_STEPS = 5;

function attentions({ document, shapeOf }: Survey): Fusion[] {
  return attentionCandidates(document).flatMap(({ operands, odds, result }) => {
    const [[batch, queries], [, keys]] = operands.map(shapeOf);
    const heads = countOf(shapeOf(odds)) / (batch * queries * keys);
    if (!Number.isInteger(heads)) return [];
    const builder = new SubgraphBuilder(result);
    builder.node("MultiHeadAttention", operands, { num_heads: heads }, RUNTIME_DOMAIN);
    return { inputs: operands, replacement: builder.finish() };
  });
}

/** The scale and shift that follow a normalisation, as vectors, and the node that ends them. */
function affineAfter(survey: Survey, normal?: Node): { vectors: Weight[]; last: Node } | undefined {
  const scaled = survey.after(normal, "Mul");
  const last = survey.after(scaled, "Add");
  const weights = [scaled, last].flatMap((node) => survey.document.weights.get(survey.weightIn(node) ?? "") ?? []);
  const vectors = weights.map((weight) => ({ ...weight, shape: [countOf(weight.shape)] }));
  return last && vectors.length === 2 ? { vectors, last } : undefined;
}

function groupNorm(survey: Survey, norm: Node): Fusion | undefined {
  const x = survey.madeBy(norm.inputs[0], "Reshape")?.inputs[0];
  const affine = affineAfter(survey, survey.after(norm, "Reshape"));
  if (!x || !affine) return;
  const silu = survey.after(survey.after(affine.last, "Sigmoid"), "Mul");
  const [[, channels], [, groups]] = [x, norm.inputs[0]].map(survey.shapeOf);
  const builder = new SubgraphBuilder((silu ?? affine.last).outputs[0]);
  const { node, list } = builder;
  // A VAE's attention normalises a picture whose rows are joined into one.
  const isJoined = survey.shapeOf(x).length === 3;
  const picture = node("Transpose", [isJoined ? node("Reshape", [x, list(0, 0, 1, -1)]) : x], { perm: CHANNELS_LAST });
  const attributes = { groups, epsilon: norm.attributes?.epsilon ?? USUAL_EPSILON, activation: silu ? 1 : 0 };
  const normal = node(
    "GroupNorm",
    [picture, ...affine.vectors.map(builder.weight, builder)],
    attributes,
    RUNTIME_DOMAIN,
  );
  const result = node("Transpose", [normal], { perm: CHANNELS_FIRST });
  if (isJoined) node("Reshape", [result, list(0, 0, -1)]);
  return { inputs: [x], replacement: builder.finish(), kernel: { op: "GroupNorm", sizes: [channels, groups] } };
}

/** Exports before opset 17 spell it out, and its squares overflow half precision with no NaN to show it. */
function layerNorm(survey: Survey, quotient: Node): Fusion | undefined {
  const x = survey.madeBy(quotient.inputs[0], "Sub")?.inputs[0];
  const sum = survey.madeBy(survey.madeBy(quotient.inputs[1], "Sqrt")?.inputs[0], "Add");
  const [affine, epsilon] = [affineAfter(survey, quotient), survey.facts.get(survey.weightIn(sum) ?? "")?.values?.[0]];
  if (!x || !affine || !epsilon) return;
  const builder = new SubgraphBuilder(affine.last.outputs[0]);
  builder.node("LayerNormalization", [x, ...affine.vectors.map(builder.weight, builder)], {
    epsilon: { float: epsilon },
  });
  return { inputs: [x], replacement: builder.finish() };
}

function geglu(survey: Survey, gelu: Node): Fusion | undefined {
  let [first, last]: (Node | undefined)[] = [gelu, gelu];
  for (let step = 0; step < MOST_STEPS; step++) {
    if (first?.op !== "Split" && first?.op !== "Slice") first = survey.madeBy(first?.inputs[0]);
    if (!survey.after(last, "MatMul")) last = survey.after(last);
  }
  const sum = first?.op === "Split" || first?.op === "Slice" ? survey.madeBy(first.inputs[0], "Add") : undefined;
  const bias = survey.weightIn(sum);
  const product = sum?.inputs.find((name) => name !== bias);
  if (!last || !bias || !product || survey.shapeOf(product).length !== 3) return;
  const builder = new SubgraphBuilder(last.outputs[0]);
  builder.node("BiasSplitGelu", [product, bias], {}, RUNTIME_DOMAIN);
  return {
    inputs: [product],
    replacement: builder.finish(),
    kernel: { op: "BiasSplitGelu", sizes: survey.shapeOf(bias) },
  };
}

/** By the operator that the search for each begins at. */
const FINDERS = new Map([["InstanceNormalization", groupNorm], ["Div", layerNorm], ["Erf", geglu], ["Gelu", geglu]]);

export function fusionsIn(survey: Survey): Fusion[] {
  return [
    ...attentions(survey),
    ...survey.document.nodes.flatMap((node) => FINDERS.get(node.op)?.(survey, node) ?? []),
  ];
}
