import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

let collect: (() => void) | undefined;

/**
 * A replaced zone is freed only when every thread has collected it. V8 does not count shared memory when it decides to
 * collect, so on a thread that allocates little, old zones would pile up.
 */
export function collectGarbage(): void {
  if (!collect) {
    setFlagsFromString("--expose-gc");
    collect = runInNewContext("gc") as () => void;
  }
  collect();
}
