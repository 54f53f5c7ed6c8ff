export type Replication = object;
