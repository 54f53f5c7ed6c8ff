import { NetworkError, QuicUnavailable } from "../../../common/remote.js";
import type { Finding } from "../../hooks.js";

export type Note = Omit<Finding, "subject">;

/** To a doctor, a failure to make contact is a result. */
export function orFailure<Result>(work: Promise<Result>): Promise<Result | NetworkError | QuicUnavailable> {
  return work.catch((thrown: unknown) => {
    if (thrown instanceof NetworkError || thrown instanceof QuicUnavailable) return thrown;
    throw thrown;
  });
}
