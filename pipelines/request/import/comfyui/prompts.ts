// Follows a sampler's conditioning back to the words that it was made of.

import { textOf } from "../json.ts";
import { type Graph, inputsOf, LONGEST_CHAIN, type Node } from "./graph.ts";

export type Side = "positive" | "negative";

/** Where nodes keep a prompt, the text that was really used first. */
const TEXT_INPUTS = ["populated_text", "text", "text_g", "prompt", "string", "value", "t5xxl", "clip_g", "clip_l"];
const SECOND_TEXTS = ["text_l", "clip_l"];
const JOINS = /concat|join|combin|merge/i;
const DELIMITER = /^(delimiter|separator|join_with)$/;
/** These nodes hand on their text as it is, whatever their other inputs. */
const HANDS_ON = /^(ShowText|PreviewAny|easy showAnything|ImpactWildcard|LoraTagLoader|Power Prompt)/;
/** These hold text if they have no other input. Nodes with more, such as language models, make something else of it. */
const HOLDS_TEXT = /primitive|string|text|prompt|^easy (positive|negative)$/i;
const MAKES_TEXT = /generat|load|file|random|translat|shuffle|parse|wildcard|dynamic|llm|gpt/i;
const LONGEST_PROMPT = 100_000;

/** A node that the trail ends at. */
export class Unreadable extends Error {}

export class PromptReader {
  /** The nodes that turned the words into conditioning. */
  readonly encoders: Node[] = [];

  constructor(private readonly graph: Graph, private readonly side: Side) {}

  /** Throws an `Unreadable` that names the node, if the words cannot be known. */
  read(link: unknown, depth = 0): string {
    const input = this.graph.resolved(link);
    const node = this.graph.source(input);
    if (typeof input === "string") return input;
    if (!node || depth > LONGEST_CHAIN) throw new Unreadable("a missing node");
    const text = this.#textOf(node, (next) => this.read(next, depth + 1));
    if (text === undefined || text.length > LONGEST_PROMPT) throw new Unreadable(node.type);
    return text;
  }

  #textOf(node: Node, read: (link: unknown) => string): string | undefined {
    const { type, inputs } = node;
    const understood = (text: string): string => (this.graph.understood.add(node), text);
    if (type === "ConditioningZeroOut") return understood("");
    if (type === "ConditioningConcat") {
      return understood(`${read(inputs.conditioning_to)} BREAK ${read(inputs.conditioning_from)}`);
    }
    // ControlNets, areas and the like keep the words, and are named as left out.
    const conditionings = inputsOf(node).filter(([name]) => /^conditioning(_?(\d+|to|from))?$/.test(name));
    if (conditionings.length > 0) {
      return [...new Set(conditionings.map(([, link]) => read(link)))].filter(Boolean).join(", ");
    }
    const own = this.graph.upstream([node], /pipe$|^base_ctx$/)
      .flatMap(({ inputs }) => [this.side, `text_${this.side}`, `${this.side}_prompt`].map((name) => inputs[name]))
      .find((input) => input !== undefined);
    if (own !== undefined) return /pipe|context|loader/i.test(type) ? understood(read(own)) : read(own);
    const joins = JOINS.test(type) || (type.startsWith("StringFunction") && inputs.action === "append");
    if (joins && !("clip" in inputs)) return understood(this.#joined(node, read));
    if (/^(StringReplace|Text Find and Replace)$/.test(type)) {
      const [text, find, replacement] = [inputs.string ?? inputs.text, inputs.find, inputs.replace].map(read);
      return text.length * replacement.length < 100 * LONGEST_PROMPT
        ? understood(text.split(find).join(replacement))
        : undefined;
    }
    const encodes = "clip" in inputs && !/generat/i.test(type);
    if (!encodes && !givesItsText(node)) return;
    if (encodes) this.encoders.push(node);
    return this.#held(node, read);
  }

  #held(node: Node, read: (link: unknown) => string): string | undefined {
    const inputs = new Map(inputsOf(node).map(([name, input]) => [name.toLowerCase(), input]));
    const name = [...TEXT_INPUTS, "anything", "source"].find((name) => inputs.has(name));
    if (!name) return;
    const text = read(inputs.get(name));
    // SDXL's two encoders can be given different words.
    const second = SECOND_TEXTS.filter((other) => other !== name && inputs.has(other)).map((it) =>
      read(inputs.get(it))
    );
    this.graph.understood.add(node);
    return [text, ...second.filter((words) => !text.includes(words))].filter(Boolean).join(", ");
  }

  #joined(node: Node, read: (link: unknown) => string): string {
    const inputs = inputsOf(node);
    const delimiter = textOf(inputs.find(([name]) => DELIMITER.test(name))?.[1]) ??
      (node.inputs.tidy_tags === "yes" ? ", " : " ");
    const parts = inputs.filter(([name]) => /^(text|string|prompt|part)_?([a-z]|\d+)?$/i.test(name))
      .sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true }));
    if (parts.length === 0) throw new Unreadable(node.type);
    return parts.map(([, link]) => read(link)).filter(Boolean).join(delimiter.replaceAll("\\n", "\n"));
  }
}

function givesItsText(node: Node): boolean {
  const isHolder = inputsOf(node).length === 1 && HOLDS_TEXT.test(node.type) && !MAKES_TEXT.test(node.type);
  return isHolder || HANDS_ON.test(node.type);
}
