"""Prints what stubtest finds for each public name of the stubs that are named as arguments.

stubtest's own command would take up every module that has no stub too, and would pass over the
names that a stub imports. Naming the private stubs makes mypy report the errors in them, which it
hides from users.
"""

import importlib
import sys

from mypy import stubtest
from mypy.options import Options


def is_inline(node):
    home = node is not stubtest.MISSING and stubtest.get_stub(node.fullname.rpartition(".")[0])
    return bool(home) and home.path.endswith(".py")


def differences(name):
    stub, module = stubtest.get_stub(name), importlib.import_module(name)
    if not stub.path.endswith(".pyi"):
        yield f"{name} has no stub that mypy can find"
    for error in stubtest.verify(stub, module, [name]):
        if error.object_path[-1] == "__all__":
            yield f"{error.object_desc} {error.message}"
    for public in module.__all__:
        node = stub.names[public].node if public in stub.names else stubtest.MISSING
        if is_inline(node):
            continue
        for error in stubtest.verify(node, getattr(module, public), [name, public]):
            yield f"{error.object_desc} {error.message}"


if __name__ == "__main__":
    options = Options()
    options.incremental = False
    for name in stubtest.build_stubs(sys.argv[1:], options):
        if "._" not in name:
            sys.stdout.writelines(f"{line}\n" for line in differences(name))
