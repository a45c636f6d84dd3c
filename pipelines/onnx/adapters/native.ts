// What the readers of the drivers' C structures share. Every system that Easel runs on is 64-bit and little-endian.

/** Memory for a C function to fill in. */
export class Struct {
  readonly bytes: Uint8Array<ArrayBuffer>;
  readonly #view: DataView;
  /** What it points to must not be collected before it is. */
  readonly #targets: Struct[] = [];

  constructor(size: number) {
    // Given its own buffer, even a small array keeps its address.
    this.bytes = new Uint8Array(new ArrayBuffer(size));
    this.#view = new DataView(this.bytes.buffer);
  }

  uint32(offset = 0): number {
    return this.#view.getUint32(offset, true);
  }

  uint64(offset = 0): number {
    return Number(this.#view.getBigUint64(offset, true));
  }

  pointer(offset = 0): Deno.PointerValue {
    return Deno.UnsafePointer.create(this.#view.getBigUint64(offset, true));
  }

  /** Up to its first zero, within `size` bytes. */
  text(offset: number, size: number, encoding = "utf-8"): string {
    return new TextDecoder(encoding).decode(this.bytes.subarray(offset, offset + size)).split("\0")[0].trim();
  }

  setUint32(offset: number, value: number): this {
    this.#view.setUint32(offset, value, true);
    return this;
  }

  setPointer(offset: number, target: Struct): this {
    this.#targets.push(target);
    this.#view.setBigUint64(offset, Deno.UnsafePointer.value(Deno.UnsafePointer.of(target.bytes)), true);
    return this;
  }
}

/** DXGI, Vulkan and CUDA all give 0 for success. */
export function check(status: number, call: string): void {
  if (status !== 0) throw new Error(`${call} failed with status ${status}`);
}
