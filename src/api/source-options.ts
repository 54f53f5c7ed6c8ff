import type { Configuration } from "../config/configuration.js";

/** What to publish. The three kinds of source can be combined. */
export interface SourceOptions {
  /** Master-file texts, one a zone. */
  readonly zones?: readonly string[];
  /** YAML files, zone files and folders, as on the command line. */
  readonly paths?: readonly string[];
  /** What a YAML file would hold. Its file paths start at the working directory. */
  readonly config?: Configuration;
  /** The origin of a lone zone that does not state its own. */
  readonly origin?: string;
}
