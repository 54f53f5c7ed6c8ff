export type Undo = () => void;

/** Gives `owner[key]` another value. The undoing leaves alone what somebody else has put there since. */
export function patch<Owner extends object, Key extends keyof Owner>(owner: Owner, key: Key, value: Owner[Key]): Undo {
  const original = owner[key];
  owner[key] = value;
  return () => {
    if (owner[key] === value) owner[key] = original;
  };
}
