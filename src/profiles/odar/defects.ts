import { formatTime } from "../../common/clock.js";
import { isOrAny } from "../defects.js";
import type { ProfileDefect } from "../hooks.js";
import type { OdarResolver } from "./schema.js";
import type { OdarSummary } from "./summary.js";

export const defects: Record<string, ProfileDefect<OdarResolver, OdarSummary>> = {
  "revoked-odar": {
    target: "declared ODAR resolver",
    declaration: (resolver, name, now) =>
      isOrAny(resolver.name, name) ? { ...resolver, revoked: formatTime(now) } : undefined,
  },
};
