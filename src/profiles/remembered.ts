import { bytesEqual } from "../wire/bytes.js";

/**
 * Keeps what a rebuild would only make again. A server hands a profile the very same declaration for as long as its text
 * stays the same, and the result lives as long as that does.
 */
export class Remembered<Result> {
  readonly #last = new WeakMap<object, { readonly inputs: readonly unknown[]; readonly result: Result }>();

  /** `make` must depend on nothing but the declaration and `inputs`, which are compared with `===`, or byte by byte. */
  of(declaration: object, inputs: readonly unknown[], make: () => Result): Result {
    const last = this.#last.get(declaration);
    if (last?.inputs.length === inputs.length && last.inputs.every((input, index) => isSame(input, inputs[index]))) {
      return last.result;
    }
    const result = make();
    // A view would keep the whole of its buffer alive.
    const copies = inputs.map((input) => (input instanceof Uint8Array ? new Uint8Array(input) : input));
    this.#last.set(declaration, { inputs: copies, result });
    return result;
  }
}

function isSame(a: unknown, b: unknown): boolean {
  return a === b || (a instanceof Uint8Array && b instanceof Uint8Array && bytesEqual(a, b));
}
