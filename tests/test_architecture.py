import ast
import subprocess
import sys

import networkx as nx

from support import ROOT

MODULES = {
    ".".join(file.relative_to(ROOT / folder).with_suffix("").parts).removesuffix(".__init__"): file
    for folder in ("framework", "plugins")
    for file in (ROOT / folder).rglob("*.py")
}


def imports(file):
    """All of them, inside functions and for type checking too."""
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file} has a relative import"
            yield from (name if (name := f"{node.module}.{e.name}") in MODULES else node.module for e in node.names)


IMPORTS = nx.DiGraph([(name, target) for name, file in MODULES.items() for target in imports(file)])


def test_the_core_never_mentions_the_plugins():
    core = [file for name, file in MODULES.items() if name.partition(".")[0] == "lagnet"]
    assert len(core) > 50
    assert [file for file in core if "lagnet_plugins" in file.read_text(encoding="utf-8")] == []


def test_no_import_cycle():
    assert IMPORTS.has_edge("lagnet.inference", "lagnet.pipeline")
    assert [group for group in nx.strongly_connected_components(IMPORTS) if len(group) > 1] == []


def test_the_python_functions_need_no_hydra():
    reached = nx.descendants(IMPORTS, "lagnet") | nx.descendants(IMPORTS, "lagnet_plugins.builtin")
    assert "numba" in reached
    assert not {name.partition(".")[0] for name in reached} & {"hydra", "omegaconf"}


def test_listing_plugins_loads_nothing_slow():
    code = "import sys; from lagnet.cli.main import main; main(['plugins']); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "lagnet_plugins.builtin" in loaded
    assert not loaded & {"numba", "pandas", "matplotlib", "scipy.linalg"}
