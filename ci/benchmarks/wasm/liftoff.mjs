// @ts-check
// The peer. Compiles a module, runs it if it is given arguments, and writes the seconds that the
// last of those took to the end of standard error.
//
//   node liftoff.mjs MODULE [HOST::GUEST... -- ARGUMENT...]
import { openSync, readFileSync } from "node:fs";
import { WASI } from "node:wasi";

const [path, ...rest] = process.argv.slice(2);
const bytes = readFileSync(path);
let start = performance.now();
const module = new WebAssembly.Module(bytes);
if (rest.length > 0) {
  const split = rest.indexOf("--");
  const preopens = Object.fromEntries(rest.slice(0, split).map((pair) => pair.split("::").reverse()));
  // The guest may close its standard error, so it gets one of its own.
  const stderr = openSync("/dev/stderr", "a");
  const wasi = new WASI({ version: "preview1", args: rest.slice(split + 1), preopens, stderr, returnOnExit: true });
  const instance = new WebAssembly.Instance(module, { wasi_snapshot_preview1: wasi.wasiImport });
  start = performance.now();
  process.exitCode = wasi.start(instance);
}
console.error(`\n${(performance.now() - start) / 1000}`);
