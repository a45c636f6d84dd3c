// Every value's type and shape, for inputs of given sizes. No large weight is read, and nothing is run.

import { EaselError, messageOf } from "../../../lib/errors.ts";
import { countOf } from "../../weights/stored-tensor.ts";
import { floatOf } from "../attributes.ts";
import { type Document, type Node, TYPES, type Weight } from "../document.ts";
import { scalarsIn } from "../scalars.ts";
import { numbersOf } from "../weights.ts";
import { ARITHMETIC, asType } from "./arithmetic.ts";
import { type Fact, type Facts, type Outcome, type Rule, type Shapes, valuesOf } from "./fact.ts";
import { LAYERS } from "./layers.ts";
import { MOVEMENT } from "./movement.ts";

/** Enough for the pads of any picture. */
const MOST_VALUES = 16;
const known = new WeakMap<Weight, Fact>();

function factOf(weight: Weight): Fact {
  const { type, shape } = weight;
  const fact = known.get(weight) ??
    { type, shape, values: countOf(shape) > MOST_VALUES ? undefined : numbersOf(weight) };
  known.set(weight, fact);
  return fact;
}

const CONSTANTS: Record<string, Rule> = {
  Constant: (_, { value, value_int, value_ints, value_float }) => {
    if (typeof value === "object" && "tensor" in value) return factOf(value.tensor);
    if (Array.isArray(value_ints)) return { type: TYPES.int64, shape: [value_ints.length], values: value_ints };
    const number = typeof value_int === "number" ? value_int : floatOf(value_float);
    if (number === undefined) throw new RangeError("its value is of an unusual kind");
    return { type: value_float ? TYPES.float32 : TYPES.int64, shape: [], values: [number] };
  },
  ConstantOfShape: ([target], { value }) => {
    const filling = typeof value === "object" && "tensor" in value ? factOf(value.tensor) : undefined;
    return { type: filling?.type ?? TYPES.float32, shape: valuesOf(target), element: () => filling?.values?.[0] ?? 0 };
  },
};

const RULES = new Map(Object.entries({ ...ARITHMETIC, ...MOVEMENT, ...LAYERS, ...CONSTANTS }));

function indicesOf(shape: number[]): number[][] {
  const within = (heads: number[][], size: number): number[][] =>
    heads.flatMap((head) => Array.from({ length: size }, (_, i) => [...head, i]));
  return shape.reduce(within, [[]]);
}

function factsOf({ op, inputs: names, outputs, attributes = {} }: Node, facts: Facts): Fact[] {
  const rule = RULES.get(op);
  if (!rule) throw new RangeError("Easel does not know that operator");
  const inputs = names.map((name) => facts.get(name) as Fact);
  const areKnown = inputs.every((input) => !input || input.values);
  return [rule(inputs, attributes, outputs.length)].flat().map(
    ({ shape, type = inputs[0].type, element, values }: Outcome) => {
      if (!shape.every((size) => Number.isInteger(size) && size >= 0)) throw new RangeError("its inputs do not fit it");
      const computes = element && areKnown && countOf(shape) <= MOST_VALUES;
      return { type, shape, values: computes ? indicesOf(shape).map((index) => asType(element(index), type)) : values };
    },
  );
}

/** Throws an `EaselError` that names the node at which it had to stop. */
export function inferShapes({ nodes, weights, inputs }: Document, shapes: Shapes): Facts {
  const facts: Facts = new Map(inputs.map(({ name, type = TYPES.float32 }) => [name, { type, shape: shapes[name] }]));
  for (const { name } of scalarsIn({ nodes })) facts.set(name, { type: TYPES.float32, shape: [] });
  for (const [name, weight] of weights) facts.set(name, factOf(weight));
  for (const node of nodes) {
    try {
      factsOf(node, facts).forEach((fact, i) => facts.set(node.outputs[i], fact));
    } catch (error) {
      throw new EaselError(`The size of its ${node.op}'s result cannot be told: ${messageOf(error)}`);
    }
  }
  return facts;
}

/** For a name that inference has met. */
export const factIn = (facts: Facts, name: string): Fact => facts.get(name) as Fact;

/** For a graph whose inputs have fixed sizes. */
export const factsAsDeclared = (document: Document): Facts =>
  inferShapes(document, Object.fromEntries(document.inputs.map(({ name, shape }) => [name, shape as number[]])));
