// A fixture's `env` has Node load this before the program of a child process or a worker.

import { install } from "./install.js";
import { ROUTE_VARIABLE } from "./route.js";

const route = process.env[ROUTE_VARIABLE];
if (route) install(JSON.parse(route), true);
