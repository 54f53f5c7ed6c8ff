/**
 * Keeps what a rebuild would only make again. A server hands a profile the very same declaration for as long as its text
 * stays the same, and the result lives as long as that does.
 */
export class Remembered<Result> {
  readonly #last = new WeakMap<object, { readonly inputs: readonly unknown[]; readonly result: Result }>();

  /** `make` must depend on nothing but the declaration and `inputs`, which are compared with `===`. */
  of(declaration: object, inputs: readonly unknown[], make: () => Result): Result {
    const last = this.#last.get(declaration);
    if (last?.inputs.length === inputs.length && last.inputs.every((input, index) => input === inputs[index])) {
      return last.result;
    }
    const result = make();
    this.#last.set(declaration, { inputs, result });
    return result;
  }
}
