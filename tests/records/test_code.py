import grimp
import pytest

from ratebound.records import code


@pytest.fixture(scope="module")
def graph():
    return grimp.build_graph("ratebound", cache_dir=None)


def name_of(file):
    parts = file.relative_to(code.PACKAGE.parent).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


def test_a_digest_covers_every_module_that_is_imported(graph):
    assert len(graph.modules) > 100
    for module in graph.modules:
        covered = set(map(name_of, code.with_imports(module)))
        assert {module, *graph.find_upstream_modules(module)} <= covered
