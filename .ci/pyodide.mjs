// Runs on_pyodide.py in Pyodide, with the checkout as its working directory.
import { fileURLToPath } from "node:url";
import { loadPyodide } from "../.venv-pyodide/node_modules/pyodide/pyodide.mjs";

const pyodide = await loadPyodide();
pyodide.FS.mkdir("/checkout");
pyodide.mountNodeFS("/checkout", fileURLToPath(new URL("..", import.meta.url)));
process.exitCode = pyodide.runPython(`
import os, runpy
os.chdir("/checkout")
runpy.run_path(".ci/on_pyodide.py")["main"]()
`);
