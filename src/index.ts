export { InputError, type Problem } from "./common/problems.js";
export { type Server, type ServerOptions, startServer } from "./server/start-server.js";
