// CPU time and memory of a process with all its descendants, from /proc.
import { readdirSync, readFileSync } from "node:fs";

const TICKS_PER_SECOND = 100;

/** The fields of /proc/PID/stat after the command's name, or none if the process has gone. */
function statOf(pid) {
  try {
    const text = readFileSync(`/proc/${pid}/stat`, "utf8");
    return text.slice(text.lastIndexOf(")") + 2).split(" ");
  } catch {
    return [];
  }
}

function sumOverTree(root, measure) {
  const pids = readdirSync("/proc").map(Number).filter(Number.isInteger);
  const parents = new Map(pids.map((pid) => [pid, Number(statOf(pid)[1])]));
  const sum = (pid) => pids.filter((child) => parents.get(child) === pid).reduce((a, b) => a + sum(b), measure(pid));
  return sum(root);
}

export function cpuSeconds(root) {
  return sumOverTree(root, (pid) => {
    const [user = 0, system = 0] = statOf(pid).slice(11, 13).map(Number);
    return (user + system) / TICKS_PER_SECOND;
  });
}

function megabytes(root, file, field) {
  const pattern = new RegExp(`^${field}:\\s+(\\d+) kB`, "m");
  return sumOverTree(root, (pid) => Number(pattern.exec(readFileSync(`/proc/${pid}/${file}`, "utf8"))[1]) / 1024);
}

/** Proportional set size, so that pages shared within the tree count once. */
export const presentMegabytes = (root) => megabytes(root, "smaps_rollup", "Pss");

export const peakMegabytes = (root) => megabytes(root, "status", "VmHWM");
