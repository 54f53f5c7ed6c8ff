import type { Problems } from "../common/problems.js";
import type { Settings } from "./settings.js";
import type { WorkingZone } from "./zone-set.js";

export function checkOwnTransports(_zone: WorkingZone, _settings: Settings, _problems: Problems): void {}
