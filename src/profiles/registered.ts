// Every profile, under its key in the configuration.
export { agents } from "./agents/index.js";
export { dots } from "./dots/index.js";
export { nameservers } from "./nameservers/index.js";
export { odar } from "./odar/index.js";
export { resolvers } from "./resolvers/index.js";
export { services } from "./services/index.js";
