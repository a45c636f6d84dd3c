import { PbfReader } from "pbf";

const WIRE_TYPES = [0, 1, 2, 5];

export const overrun = (): RangeError => new RangeError("a field runs past the end of its message");

/** pbf trusts the lengths that it reads. This checks each, and throws only RangeErrors. */
export class StrictReader extends PbfReader {
  override readFields<T>(read: (tag: number, result: T, reader: PbfReader) => void, result: T, end = this.length): T {
    if (!(end <= this.length)) throw overrun();
    while (this.pos < end) {
      const [tag, start] = [this.nextField(end), this.pos];
      this.skip(this.type);
      const next = this.pos;
      if (tag === 0 || !(next <= end)) throw overrun();
      this.pos = start;
      read(tag, result, this);
      if (this.pos !== start && this.pos !== next) throw new RangeError("a field is of the wrong kind");
      this.pos = next;
    }
    return result;
  }

  override readVarint(isSigned?: boolean): number {
    try {
      return super.readVarint(isSigned);
    } catch {
      throw new RangeError("a number has no end");
    }
  }

  override skip(key: number): void {
    if (!WIRE_TYPES.includes(key & 7)) throw new RangeError("a field is of no known kind");
    super.skip(key);
  }
}
