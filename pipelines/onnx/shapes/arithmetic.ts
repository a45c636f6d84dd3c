// Operators that work element by element, or sum along axes.

import { TYPES } from "../document.ts";
import { axisIn, broadcast, elementOf, isFloat, listOf, type Rule, valuesOf } from "./fact.ts";

/** What keeps its first input's shape, and never computes a size. */
const SAME_SHAPE = [
  ..."Abs Clip Cos CumSum Elu Erf Exp HardSigmoid HardSwish LeakyRelu Log Mish PRelu Relu Round Selu Sigmoid".split(
    " ",
  ),
  ..."Sign Sin Softplus Tanh Trilu Gelu FastGelu QuickGelu BiasGelu Softmax LogSoftmax Hardmax".split(" "),
  ..."BatchNormalization InstanceNormalization LayerNormalization GroupNormalization GroupNorm".split(" "),
  ..."RandomNormalLike ScatterND ScatterElements".split(" "),
];

const elementwise = (compute: (...operands: number[]) => number | boolean, type?: number): Rule => (inputs) => ({
  type,
  shape: broadcast(...inputs.map(({ shape }) => shape)),
  element: (index) => Number(compute(...inputs.map((input) => elementOf(input, index)))),
});

function reduction(usualAxes?: number[], type?: number): Rule {
  return ([{ shape }, given], { axes, axis, keepdims = 1 }) => {
    const listed = axis === undefined ? listOf(given, axes) ?? usualAxes : [axis];
    const gone = listed?.map((axis) => axisIn(shape.length, axis)) ?? [...shape.keys()];
    return { type, shape: shape.flatMap((size, axis) => gone.includes(axis) ? (keepdims ? 1 : []) : size) };
  };
}

const all = (ops: string[], rule: Rule): Record<string, Rule> => Object.fromEntries(ops.map((op) => [op, rule]));

export const ARITHMETIC: Record<string, Rule> = {
  ...all(SAME_SHAPE, ([{ shape }]) => ({ shape })),
  ...all(["Mean", "Sum", "Max", "Min", "Prod", "L2"].map((kind) => `Reduce${kind}`), reduction()),
  ArgMax: reduction([0], TYPES.int64),
  Identity: elementwise((x) => x),
  Add: elementwise((a, b) => a + b),
  Sub: elementwise((a, b) => a - b),
  Mul: elementwise((a, b) => a * b),
  Div: elementwise((a, b) => a / b),
  Mod: elementwise((a, b) => (a % b + b) % b),
  Pow: elementwise((a, b) => a ** b),
  Min: elementwise(Math.min),
  Max: elementwise(Math.max),
  Neg: elementwise((x) => -x),
  Sqrt: elementwise(Math.sqrt),
  Reciprocal: elementwise((x) => 1 / x),
  Floor: elementwise(Math.floor),
  Ceil: elementwise(Math.ceil),
  Not: elementwise((x) => !x),
  And: elementwise((a, b) => a && b),
  Or: elementwise((a, b) => a || b),
  Equal: elementwise((a, b) => a === b, TYPES.bool),
  Less: elementwise((a, b) => a < b, TYPES.bool),
  LessOrEqual: elementwise((a, b) => a <= b, TYPES.bool),
  Greater: elementwise((a, b) => a > b, TYPES.bool),
  GreaterOrEqual: elementwise((a, b) => a >= b, TYPES.bool),
  IsNaN: elementwise(Number.isNaN, TYPES.bool),
  Where: (inputs, ...rest) => elementwise((test, a, b) => test ? a : b, inputs[1].type)(inputs, ...rest),
  Cast: (inputs, { to }, count) => elementwise((x) => to === TYPES.bool ? x !== 0 : x, Number(to))(inputs, {}, count),
  CastLike: ([x, { type }]) => ({ type, shape: x.shape, element: (index) => elementOf(x, index) }),
  Range: (inputs) => {
    const [start, limit, step] = inputs.map((input) => valuesOf(input)[0]);
    return { shape: [Math.max(Math.ceil((limit - start) / step), 0)], element: ([i]) => start + i * step };
  },
};

/** As a tensor of the type would hold it. Sizes that are computed in floats depend on the rounding. */
export const asType = (value: number, type: number): number =>
  type === TYPES.float32 ? Math.fround(value) : isFloat(type) ? value : Math.trunc(value) + 0;
