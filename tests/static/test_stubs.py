"""The stubs are well formed, and true to the modules that they describe."""

from tests.static.checkers import ROOT, call

STUBS = ROOT / "stubs" / "pe_dsl-stubs"
MODULES = sorted(
    ".".join(("pe_dsl", *parts)).removesuffix(".__init__")
    for path in STUBS.rglob("*.pyi")
    for parts in [path.relative_to(STUBS).with_suffix("").parts]
)

# stubtest's command would also take up every module that has no stub. Naming the private stubs
# makes mypy report the errors in them, which it hides from users.
STUBTEST = """
import sys
from mypy import stubtest
from mypy.options import Options
options = Options()
options.incremental = False
for module in stubtest.build_stubs(sys.argv[1:], options):
    assert stubtest.get_stub(module).path.endswith(".pyi"), module
    for error in () if "._" in module else stubtest.test_module(module):
        print(error.object_desc, error.message)
"""


def test_stubtest_finds_no_difference(tmp_path):
    assert "pe_dsl" in MODULES
    assert call("-c", STUBTEST, *MODULES, cwd=tmp_path).splitlines() == []
