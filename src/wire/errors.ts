import { UserError } from "../common/problems.js";

/** Bytes that are not a valid message, name or RDATA. */
export class WireError extends UserError {
  override readonly name = "WireError";

  constructor(cause: string, remedy = "correct the data") {
    super(cause, remedy);
  }
}

/** Text that is not a valid name or RDATA. */
export class TextError extends UserError {
  override readonly name = "TextError";
}
