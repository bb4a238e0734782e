"""The public names document themselves, and names inside the package do not clash."""

import ast
import doctest
import inspect
import re
from collections import Counter

import pytest

import mpexp as api
from mpexp.config import catalog
from tests.stored import ROOT

FUNCTIONS = [name for name in api.__all__ if inspect.isfunction(getattr(api, name))]
BASE_CLASSES = [name for name in api.__all__ if inspect.isabstract(getattr(api, name))]


def public_members():
    for name in api.__all__:
        thing = getattr(api, name)
        yield name, thing
        for member, value in inspect.getmembers(thing) if inspect.isclass(thing) else []:
            if member[0] != "_" and (inspect.isroutine(value) or isinstance(value, property)):
                yield f"{name}.{member}", value


@pytest.mark.parametrize(
    ("name", "thing"), list(public_members()), ids=[name for name, _ in public_members()]
)
def test_each_public_name_documents_its_parameters_and_result(name, thing):
    doc = inspect.getdoc(thing)
    assert doc and not doc.startswith(f"{name}(")
    if inspect.isfunction(thing) or inspect.ismethod(thing):
        signature = inspect.signature(thing)
        listed = re.findall(r"^\**([\w, ]+?)(?: : .*)?$", doc.partition("Parameters\n---")[2], re.MULTILINE)
        assert set(signature.parameters) - {"self"} <= set(", ".join(listed).split(", "))
        assert signature.return_annotation is None or re.search(r"(Returns|Yields)\n---", doc)


@pytest.mark.parametrize("name", [*FUNCTIONS, *BASE_CLASSES, "Bound", "Study"])
def test_each_function_and_base_class_has_an_example_that_runs(name, here):
    example = doctest.DocTestParser().get_doctest(
        getattr(api, name).__doc__, {"__name__": "__main__"}, name, None, 0
    )
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


@pytest.mark.parametrize("path", sorted((ROOT / "conf/algo").glob("*.yaml")), ids=lambda path: path.stem)
def test_each_built_in_method_gives_its_source(path):
    assert "Source: " in catalog.target_class("algo", catalog.builtin_config("algo", path.stem)).__doc__


def test_no_two_classes_share_a_name_and_every_module_has_a_docstring():
    trees = {path: ast.parse(path.read_bytes()) for path in (ROOT / "mpexp").rglob("*.py")}
    names = Counter(
        node.name for tree in trees.values() for node in ast.walk(tree) if isinstance(node, ast.ClassDef)
    )
    assert [name for name, times in names.items() if times > 1] == []
    assert [path for path, tree in trees.items() if not ast.get_docstring(tree)] == []
