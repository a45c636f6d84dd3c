// Operators that only move elements about.

import { countOf } from "../../weights/stored-tensor.ts";
import { TYPES } from "../document.ts";
import {
  axisIn,
  broadcast,
  elementOf,
  type Fact,
  flatIndex,
  listOf,
  type Outcome,
  type Rule,
  valuesOf,
} from "./fact.ts";

const reshaped = (x: Fact, shape: number[]): Outcome => ({
  shape,
  element: (index) => valuesOf(x)[flatIndex(shape, index)],
});

const slice: Rule = ([x, ...given], attributes) => {
  const [starts = [], ends = [], axes, steps] = ["starts", "ends", "axes", "steps"]
    .map((name, i) => listOf(given[i], attributes[name]));
  const cuts = x.shape.map((size) => ({ start: 0, step: 1, size }));
  starts.forEach((first, i) => {
    const [axis, step] = [axisIn(x.shape.length, axes?.[i] ?? i), steps?.[i] ?? 1];
    const [length, back] = [x.shape[axis], Number(step < 0)];
    const [start, end] = [first, ends[i]].map((at) =>
      Math.min(Math.max(at < 0 ? at + length : at, -back), length - back)
    );
    cuts[axis] = { start, step, size: Math.max(Math.ceil((end - start) / step), 0) };
  });
  return {
    shape: cuts.map(({ size }) => size),
    element: (index) => elementOf(x, cuts.map(({ start, step }, axis) => start + step * index[axis])),
  };
};

const concat: Rule = (parts, attributes) => {
  const axis = axisIn(parts[0].shape.length, attributes.axis);
  const element = (index: number[], [part, ...rest] = parts): number =>
    index[axis] < part.shape[axis]
      ? elementOf(part, index)
      : element(index.with(axis, index[axis] - part.shape[axis]), rest);
  return { shape: parts[0].shape.with(axis, parts.reduce((total, { shape }) => total + shape[axis], 0)), element };
};

const split: Rule = ([x, given], attributes, count) => {
  const axis = axisIn(x.shape.length, attributes.axis ?? 0);
  const even = Math.ceil(x.shape[axis] / count);
  const sizes = listOf(given, attributes.split) ??
    Array.from({ length: count }, (_, i) => Math.min(even, x.shape[axis] - i * even));
  return sizes.map((size, i) => {
    const start = sizes.slice(0, i).reduce((a, b) => a + b, 0);
    return { shape: x.shape.with(axis, size), element: (index) => elementOf(x, index.with(axis, start + index[axis])) };
  });
};

const gather: Rule = ([x, indices], attributes) => {
  const [axis, rank] = [axisIn(x.shape.length, attributes.axis ?? 0), indices.shape.length];
  const picked = (index: number[]): number => axisIn(x.shape[axis], elementOf(indices, index.slice(axis, axis + rank)));
  return {
    shape: x.shape.toSpliced(axis, 1, ...indices.shape),
    element: (index) => elementOf(x, index.toSpliced(axis, rank, picked(index))),
  };
};

export const MOVEMENT: Record<string, Rule> = {
  Slice: slice,
  Concat: concat,
  Split: split,
  Gather: gather,
  Shape: ([{ shape }], { start = 0, end = shape.length }) => {
    const values = shape.slice(Number(start), Number(end));
    return { type: TYPES.int64, shape: [values.length], values };
  },
  Size: ([{ shape }]) => ({ type: TYPES.int64, shape: [], values: [countOf(shape)] }),
  Reshape: ([x, target], { allowzero }) => {
    const sizes = valuesOf(target).map((size, axis) => size === 0 && !allowzero ? x.shape[axis] : size);
    return reshaped(x, sizes.map((size) => size === -1 ? countOf(x.shape) / -countOf(sizes) : size));
  },
  Flatten: ([x], { axis = 1 }) =>
    reshaped(x, [x.shape.slice(0, Number(axis)), x.shape.slice(Number(axis))].map(countOf)),
  Unsqueeze: ([x, given], { axes }) => {
    const listed = listOf(given, axes) ?? [];
    const added = listed.map((axis) => axisIn(x.shape.length + listed.length, axis)).sort((a, b) => a - b);
    return reshaped(x, added.reduce((shape, axis) => shape.toSpliced(axis, 0, 1), x.shape));
  },
  Squeeze: ([x, given], { axes }) => {
    const gone = listOf(given, axes)?.map((axis) => axisIn(x.shape.length, axis));
    return reshaped(x, x.shape.filter((size, axis) => gone ? !gone.includes(axis) : size !== 1));
  },
  Transpose: ([x], { perm = [...x.shape.keys()].reverse() }) => {
    const order = perm as number[];
    return {
      shape: order.map((axis) => x.shape[axis]),
      element: (index) => elementOf(x, index.map((_, axis) => index[order.indexOf(axis)])),
    };
  },
  Expand: ([x, target]) => ({ shape: broadcast(x.shape, valuesOf(target)), element: (index) => elementOf(x, index) }),
  Tile: ([{ shape }, repeats]) => ({ shape: shape.map((size, axis) => size * valuesOf(repeats)[axis]) }),
  Pad: ([{ shape }, given, , axes], attributes) => {
    const pads = listOf(given, attributes.pads) ?? [];
    const padded = listOf(axes)?.map((axis) => axisIn(shape.length, axis)) ?? [...shape.keys()];
    const added = (i: number): number => i < 0 ? 0 : pads[i] + pads[i + padded.length];
    return { shape: shape.map((size, axis) => size + added(padded.indexOf(axis))) };
  },
  GatherElements: ([, { shape }]) => ({ shape }),
  GatherND: ([x, { shape }], { batch_dims = 0 }) => ({
    shape: [...shape.slice(0, -1), ...x.shape.slice(Number(batch_dims) + shape[shape.length - 1])],
  }),
  DepthToSpace: ([{ shape: [batch, channels, ...sides] }], { blocksize }) => ({
    shape: [batch, channels / Number(blocksize) ** 2, ...sides.map((side) => side * Number(blocksize))],
  }),
  SpaceToDepth: ([{ shape: [batch, channels, ...sides] }], { blocksize }) => ({
    shape: [batch, channels * Number(blocksize) ** 2, ...sides.map((side) => side / Number(blocksize))],
  }),
};
