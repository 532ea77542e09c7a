"""Two more peers: Wasmtime's compilers. It is called as liftoff.mjs is, after the compiler's name.

wasmtime_peer.py (winch | cranelift) MODULE [HOST::GUEST... -- ARGUMENT...]
"""

import sys
import time
from pathlib import Path

import wasmtime  # type: ignore[import-not-found, unused-ignore]
from wasmtime import _ffi  # type: ignore[import-not-found, unused-ignore]

# The C interface's numbers. The Python package has no name for Winch.
STRATEGIES = {"cranelift": 1, "winch": 2}


def run(engine: wasmtime.Engine, module: wasmtime.Module, words: list[str]) -> float:
    """Returns the seconds that `_start` takes."""
    split = words.index("--")
    wasi = wasmtime.WasiConfig()
    wasi.argv = words[split + 1 :]
    wasi.inherit_stdout()
    wasi.inherit_stderr()
    for pair in words[:split]:
        host, guest = pair.split("::")
        wasi.preopen_dir(host, guest)
    store, linker = wasmtime.Store(engine), wasmtime.Linker(engine)
    store.set_wasi(wasi)
    linker.define_wasi()
    main = linker.instantiate(store, module).exports(store)["_start"]
    assert isinstance(main, wasmtime.Func)
    start = time.perf_counter()
    try:
        main(store)
    except wasmtime.ExitTrap as end:
        if end.code != 0:
            raise
    return time.perf_counter() - start


def measure(compiler: str, path: str, *words: str) -> float:
    config = wasmtime.Config()
    config.parallel_compilation = False
    _ffi.wasmtime_config_strategy_set(config.ptr(), STRATEGIES[compiler])
    engine, contents = wasmtime.Engine(config), Path(path).read_bytes()
    start = time.perf_counter()
    module = wasmtime.Module(engine, contents)
    return run(engine, module, list(words)) if words else time.perf_counter() - start


print(f"\n{measure(*sys.argv[1:])}", file=sys.stderr)
