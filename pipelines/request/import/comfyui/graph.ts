// ComfyUI's graph as it was run: each node has a class, and inputs that are values or links to other nodes.

import { isObject, type Json, objectOf, textOf } from "../json.ts";

export interface Node {
  type: string;
  inputs: Json;
}

/** A longer chain of links is a loop, or no real graph. */
export const LONGEST_CHAIN = 100;
const [MOST_NODES, MOST_INPUTS] = [2000, 300];
/** These inputs bring a bundle of others: a custom node's pipe, or a part of a SamplerCustom. */
const BUNDLE = /^(guider|sampler|sigmas|noise|(\w+_)?pipe|context|base_ctx|sdxl_tuple)$/;
/** These change only what the editor shows. */
const COSMETIC = /^(control_after_generate|title|name|label|print_to_screen|speak_and_recognation)$/;
const HOLDER =
  /^(?!.*(random|length|count)).*(primitive|int|float|bool|number|seed|string|text|value|literal|selector)/i;
const SWITCH_INDEX = ["select", "index", "Input", "input", "selection_setting"];

export class Graph {
  readonly nodes = new Map<string, Node>();
  /** The nodes whose effect the settings have. */
  readonly understood = new Set<Node>();
  /** Nodes may share their sources, so that following every link could take for ever. */
  #stepsLeft = 200_000;

  constructor(json: Json) {
    for (const [id, node] of Object.entries(json).slice(0, MOST_NODES)) {
      const { class_type: type, inputs } = objectOf(node);
      if (typeof type !== "string" || !isObject(inputs) || Object.keys(inputs).length > MOST_INPUTS) continue;
      this.nodes.set(id, { type, inputs });
    }
  }

  /** The node that a link comes from. */
  #linked(input: unknown): Node | undefined {
    const isLink = Array.isArray(input) && input.length === 2 && typeof input[1] === "number";
    return isLink ? this.nodes.get(textOf(input[0]) ?? "") : undefined;
  }

  /** An input's own value, or that of a node that only holds one. */
  #constant(input: unknown): unknown {
    const node = this.#linked(input);
    if (!node || !isHolder(node)) return input;
    this.understood.add(node);
    return inputsOf(node)[0][1];
  }

  /** The input that a reroute or a switch hands on. */
  #handedOn({ type, inputs }: Node): unknown {
    const values = Object.values(inputs);
    if (/reroute/i.test(type) || /^Any Switch/.test(type)) return values.find((value) => this.#linked(value));
    if (!/switch/i.test(type)) return;
    const choice = this.#constant(inputs.boolean ?? inputs.switch);
    if (typeof choice === "boolean") return choice ? inputs.on_true : inputs.on_false;
    const index = SWITCH_INDEX.map((name) => this.#constant(inputs[name])).find((value) => typeof value === "number");
    return Object.entries(inputs).find(([name]) => name.match(/\d+$/)?.[0] === String(index))?.[1];
  }

  /** What an input is once reroutes and switches have been followed. */
  resolved(input: unknown): unknown {
    for (let hops = 0; hops < LONGEST_CHAIN && this.#stepsLeft-- > 0; hops++) {
      const node = this.#linked(input);
      const next = node && this.#handedOn(node);
      if (!node || next === undefined) return input;
      this.understood.add(node);
      input = next;
    }
  }

  source(input: unknown): Node | undefined {
    return this.#linked(this.resolved(input));
  }

  /** The nodes that feed these, and these themselves, the nearest first. `follows` chooses among the inputs' names. */
  upstream(from: (Node | undefined)[], follows = /^/): Node[] {
    const found = new Set(from.filter((node) => node !== undefined));
    for (const node of found) {
      if (this.#stepsLeft <= 0) break;
      for (const [name, input] of Object.entries(node.inputs)) {
        this.#stepsLeft--;
        const source = follows.test(name) && Array.isArray(input) && this.source(input);
        if (source) found.add(source);
      }
    }
    return [...found];
  }

  /** The input of one of these names, on the node itself or in a bundle that it takes. */
  input(node: Node | undefined, ...names: string[]): unknown {
    for (const holder of this.upstream([node], BUNDLE)) {
      const name = names.find((name) => Object.hasOwn(holder.inputs, name));
      if (name === undefined) continue;
      this.understood.add(holder);
      return holder.inputs[name];
    }
  }

  /** A number or a name. A link counts if its node only holds that value, and not if it computes one. */
  value(node: Node | undefined, ...names: string[]): string | undefined {
    let input = this.resolved(this.input(node, ...names));
    for (let hops = 0; hops < LONGEST_CHAIN; hops++) {
      const source = this.#linked(input);
      if (!source) break;
      const inputs = inputsOf(source);
      const held = inputs.find(([name]) => names.includes(name.toLowerCase())) ??
        (isHolder(source) ? inputs[0] : undefined);
      if (held) this.understood.add(source);
      input = this.resolved(held?.[1]);
    }
    return textOf(input);
  }
}

export const inputsOf = ({ inputs }: Node): [string, unknown][] =>
  Object.entries(inputs).filter(([name]) => !COSMETIC.test(name));

const isHolder = (node: Node): boolean => inputsOf(node).length === 1 && HOLDER.test(node.type);
