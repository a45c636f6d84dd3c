// Reads Python's pickle format as data. A pickle can name any function to call; here a name leads only to what the
// caller lists, so nothing in a file is ever executed. Dictionaries become Maps, and lists, tuples and sets
// arrays.

import { Buffer } from "node:buffer";
import { EaselError } from "../../lib/errors.ts";
import { quote } from "../../lib/field-types.ts";

export type Builder = (args: unknown[]) => unknown;

export interface Vocabulary {
  /** What each allowed `module.name` stands for. Only a `Builder` can be called. */
  globals: { get: (name: string) => Builder | object | undefined };
  /** Resolves a reference to data outside the pickle. */
  persistent: (id: unknown) => unknown;
}

/** An object of a Python class. It keeps the attributes that it is given, and drops any items. */
export class Instance {
  state: unknown;
}

export class EndOfPickle extends RangeError {}

const STOP = 0x2e;
/** Each may make an object, so this bounds the memory. A checkpoint takes about 30 for each tensor. */
const MOST_INSTRUCTIONS = 4e6;

const refusal = (what: string): EaselError =>
  new EaselError(
    `It holds more than tensors and plain containers (${what}), and Easel does not run code from a model file: ` +
      "use a .safetensors or .onnx version",
  );

export class Unpickler {
  /** Where the next pickle, or whatever follows the last, begins. */
  position = 0;
  #stack: unknown[] = [];
  #marks: number[] = [];
  #memo = new Map<number, unknown>();

  constructor(private readonly bytes: Buffer, private readonly vocabulary: Vocabulary) {}

  /** The next pickle's value. Throws a RangeError when it is cut off or malformed. */
  load(): unknown {
    [this.#stack, this.#marks, this.#memo] = [[], [], new Map()];
    for (let opcode, count = 0; (opcode = this.#number(1)) !== STOP; count++) {
      if (count > MOST_INSTRUCTIONS) throw new RangeError("its list of tensors is too large");
      if (opcode in this.#values) this.#stack.push(this.#values[opcode]());
      else if (opcode in this.#actions) this.#actions[opcode]();
      else throw refusal(`pickle instruction ${opcode}`);
    }
    return this.#pop();
  }

  /** The instructions that push a value, with the names that Python's pickletools gives them. */
  readonly #values: Record<number, () => unknown> = {
    /* NONE */ 0x4e: () => null,
    /* NEWTRUE */ 0x88: () => true,
    /* NEWFALSE */ 0x89: () => false,
    /* BININT1 */ 0x4b: () => this.#number(1),
    /* BININT2 */ 0x4d: () => this.#number(2),
    /* BININT */ 0x4a: () => this.#take(4).readInt32LE(),
    /* LONG1 */ 0x8a: () => this.#long(this.#take(this.#number(1))),
    /* BINFLOAT */ 0x47: () => this.#take(8).readDoubleBE(),
    /* SHORT_BINSTRING */ 0x55: () => this.#text(1),
    /* BINSTRING */ 0x54: () => this.#text(4),
    /* SHORT_BINUNICODE */ 0x8c: () => this.#text(1),
    /* BINUNICODE */ 0x58: () => this.#text(4),
    /* SHORT_BINBYTES */ 0x43: () => this.#take(this.#number(1)),
    /* BINBYTES */ 0x42: () => this.#take(this.#number(4)),
    /* BYTEARRAY8 */ 0x96: () => this.#take(this.#long(this.#take(8))),
    /* EMPTY_SET */ 0x8f: () => [],
    /* FROZENSET */ 0x91: () => this.#sinceMark(),
    /* EMPTY_DICT */ 0x7d: () => new Map(),
    /* EMPTY_LIST */ 0x5d: () => [],
    /* EMPTY_TUPLE */ 0x29: () => [],
    /* TUPLE */ 0x74: () => this.#sinceMark(),
    /* TUPLE1 */ 0x85: () => this.#popMany(1),
    /* TUPLE2 */ 0x86: () => this.#popMany(2),
    /* TUPLE3 */ 0x87: () => this.#popMany(3),
    /* BINGET */ 0x68: () => this.#memo.get(this.#number(1)),
    /* LONG_BINGET */ 0x6a: () => this.#memo.get(this.#number(4)),
    /* GLOBAL */ 0x63: () => this.#global([this.#line(), this.#line()]),
    /* STACK_GLOBAL */ 0x93: () => this.#global(this.#popMany(2)),
    /* BINPERSID */ 0x51: () => this.vocabulary.persistent(this.#pop()),
    /* REDUCE */ 0x52: () => this.#build(this.#popMany(2)),
    /* NEWOBJ */ 0x81: () => this.#build(this.#popMany(2)),
    /* NEWOBJ_EX */ 0x92: () => this.#build(this.#popMany(3)),
  };

  readonly #actions: Record<number, () => unknown> = {
    /* PROTO */ 0x80: () => this.#take(1),
    /* FRAME */ 0x95: () => this.#take(8),
    /* MARK */ 0x28: () => this.#marks.push(this.#stack.length),
    /* BINPUT */ 0x71: () => this.#memo.set(this.#number(1), this.#stack.at(-1)),
    /* LONG_BINPUT */ 0x72: () => this.#memo.set(this.#number(4), this.#stack.at(-1)),
    /* MEMOIZE */ 0x94: () => this.#memo.set(this.#memo.size, this.#stack.at(-1)),
    /* APPEND */ 0x61: () => this.#append(this.#popMany(1)),
    /* APPENDS */ 0x65: () => this.#append(this.#sinceMark()),
    /* ADDITEMS */ 0x90: () => this.#append(this.#sinceMark()),
    /* SETITEM */ 0x73: () => this.#setItems(this.#popMany(2)),
    /* SETITEMS */ 0x75: () => this.#setItems(this.#sinceMark()),
    /* BUILD */ 0x62: () => this.#setState(this.#pop()),
    /* POP */ 0x30: () => this.#pop(),
    /* POP_MARK */ 0x31: () => this.#sinceMark(),
  };

  #take(length: number): Buffer {
    if (length < 0 || this.position + length > this.bytes.length) throw new EndOfPickle("it ends early");
    return this.bytes.subarray(this.position, this.position += length);
  }

  #number(size: number): number {
    return this.#take(size).readUIntLE(0, size);
  }

  #long(bytes: Buffer): number {
    return Number(BigInt.asIntN(8 * bytes.length, bytes.reduceRight((total, byte) => total << 8n | BigInt(byte), 0n)));
  }

  #text(lengthSize: number): string {
    return this.#take(this.#number(lengthSize)).toString();
  }

  #line(): string {
    const end = this.bytes.indexOf("\n", this.position);
    return this.#take(end < 0 ? Infinity : end + 1 - this.position).toString().trimEnd();
  }

  #popMany(count: number): unknown[] {
    if (!(count >= 0 && count <= this.#stack.length)) throw new RangeError("a value is missing");
    return this.#stack.splice(this.#stack.length - count);
  }

  #pop(): unknown {
    return this.#popMany(1)[0];
  }

  #sinceMark(): unknown[] {
    return this.#popMany(this.#stack.length - (this.#marks.pop() ?? NaN));
  }

  #global(parts: unknown[]): unknown {
    const name = parts.filter((part) => typeof part === "string").join(".");
    const known = this.vocabulary.globals.get(name);
    if (!known) throw refusal(quote(name));
    return known;
  }

  #build([builder, args]: unknown[]): unknown {
    if (typeof builder !== "function" || !Array.isArray(args)) throw new RangeError("a value cannot be built");
    return builder(args);
  }

  /** A state dictionary has attributes too, but they are only the version numbers of its layers. */
  #setState(state: unknown): void {
    const target = this.#stack.at(-1);
    if (target instanceof Instance) target.state = state;
  }

  #append(items: unknown[]): void {
    const list = this.#stack.at(-1);
    if (list instanceof Instance) return;
    if (!Array.isArray(list)) throw new RangeError("a list is missing");
    for (const item of items) list.push(item);
  }

  #setItems(items: unknown[]): void {
    const dictionary = this.#stack.at(-1);
    if (dictionary instanceof Instance) return;
    if (!(dictionary instanceof Map)) throw new RangeError("a dictionary is missing");
    for (let i = 0; i < items.length; i += 2) dictionary.set(items[i], items[i + 1]);
  }
}
