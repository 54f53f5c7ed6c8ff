/** Why an update changes nothing. The message is for the operator's log. */
export class UpdateRefusal extends Error {
  override readonly name = "UpdateRefusal";
  readonly rcode: number;

  constructor(rcode: number, reason: string) {
    super(reason);
    this.rcode = rcode;
  }
}
