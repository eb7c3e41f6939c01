// `.debug_abbrev`, which lists the attributes of each kind of entry in `.debug_info` and the form of each attribute.
import { Cursor, FORM, leb128, Unadjustable } from "./encoding.ts";

export interface Attribute {
  name: number;
  form: number;
  /** For the form `implicit_const`, the value. It is stored in this table and not in the entries. */
  constant?: number;
  /** Its bytes in the table. */
  encoded: Buffer;
}

export interface Abbreviation {
  code: number;
  tag: number;
  hasChildren: number;
  attributes: Attribute[];
}

export class Abbreviations {
  private readonly byCode: Abbreviation[] = [];
  private readonly variants = new Map<string, number>();
  private readonly added: number[] = [];

  constructor(private readonly bytes: Buffer) {
    const cursor = new Cursor(bytes);
    for (let code = cursor.leb128(); code !== 0; code = cursor.leb128()) {
      const [tag, hasChildren] = [cursor.leb128(), cursor.fixed(1)];
      const attributes: Attribute[] = [];
      for (;;) {
        const [start, name, form] = [cursor.at, cursor.leb128(), cursor.leb128()];
        if (name === 0) break;
        const constant = form === FORM.implicitConst ? cursor.leb128(true) : undefined;
        attributes.push({ name, form, constant, encoded: bytes.subarray(start, cursor.at) });
      }
      this.byCode[code] = { code, tag, hasChildren, attributes };
    }
    if (cursor.at !== bytes.length) throw new Unadjustable();
  }

  get(code: number): Abbreviation {
    const found = this.byCode[code];
    if (!found) throw new Unadjustable();
    return found;
  }

  /** The code of an abbreviation like this one, but which stores the `widened` attributes in four bytes. */
  widen({ code, tag, hasChildren, attributes }: Abbreviation, widened: readonly Attribute[]): number {
    const key = [code, ...widened.map(({ name }) => name)].join();
    let variant = this.variants.get(key);
    if (variant === undefined) {
      variant = this.byCode.length + this.variants.size;
      this.variants.set(key, variant);
      const encodedAttributes = attributes.flatMap((each) =>
        widened.includes(each) ? [...leb128(each.name), FORM.data4] : [...each.encoded],
      );
      this.added.push(...leb128(variant), ...leb128(tag), hasChildren, ...encodedAttributes, 0, 0);
    }
    return variant;
  }

  /** The table with the added abbreviations, if there are any. */
  extended(): Buffer | undefined {
    if (this.added.length === 0) return undefined;
    return Buffer.concat([this.bytes.subarray(0, -1), Buffer.from(this.added), Buffer.of(0)]);
  }
}
