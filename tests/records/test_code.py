import subprocess
import sys

import pytest

from ratebound.jobs import orders
from ratebound.records import code


@pytest.mark.parametrize("rule", ["sample_level", "simulate_runs", "check_claims", "draw_heatmaps"])
def test_a_digest_covers_every_module_that_python_loads(rule):
    modules = orders.work(rule)[0]
    program = (
        f"import sys, {', '.join(modules)}\n"
        "for name, module in sys.modules.items():\n"
        "    if name.startswith('ratebound.'): print(module.__file__)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).splitlines()
    top = code.PACKAGE.parent
    roots = [top / f"{module.replace('.', '/')}.py" for module in modules]
    covered = set(map(str, code.with_imports(roots, top)))
    assert {file for file in loaded if not file.endswith("__init__.py")} <= covered


def test_a_users_neighbours_are_followed(tmp_path):
    (tmp_path / "pack").mkdir()
    files = {
        "main.py": "import numpy, near as n\ndef f():\n    from pack import (\n  deep,\n)",
        "near.py": "import main",
        "pack/deep.py": "from .deeper import x",
        "pack/deeper.py": "",
        "unused.py": "",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    found = code.with_imports([tmp_path / "main.py"], tmp_path)
    assert set(found) == {tmp_path / name for name in files if name != "unused.py"}
