"""Every exported function and class has annotations, and documents each of its parameters."""

import ast
import inspect
import re
import textwrap
from itertools import pairwise

import pytest

import drt_abm
from drt_abm import baselines, gym, plots

EXPORTED = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module, names in (
        (drt_abm, dir(drt_abm)),  # Its `__all__` leaves LiveView out.
        (baselines, baselines.__all__),
        (gym, gym.__all__),
        (plots, plots.__all__),
    )
    for name in names
}
each_exported = pytest.mark.parametrize("exported", EXPORTED.values(), ids=EXPORTED)


def parameters_of(exported):
    """Return the public parameters. Protocols and exceptions only have those that Python gives them."""
    if inspect.isclass(exported):
        is_protocol = any(base.__name__ == "Protocol" for base in exported.__bases__)
        if is_protocol or issubclass(exported, Exception):
            return []
    parameters = inspect.signature(exported).parameters.values()
    return [parameter for parameter in parameters if not parameter.name.startswith("_")]


def names_in_sections(docstring):
    """Return the names that have an entry under `Args:` or `Attributes:`."""
    sections = re.findall(r"^(?:Args|Attributes):\n((?:    .*\n?)+)", inspect.cleandoc(docstring or ""), re.M)
    return set(re.findall(r"^    \**(\w+): \S", "\n".join(sections), re.M))


def fields_with_docstrings(cls):
    """Return the fields of a class that are each followed by a docstring of their own."""
    statements = ast.parse(textwrap.dedent(inspect.getsource(cls))).body[0].body
    return {
        field.target.id
        for field, following in pairwise(statements)
        if isinstance(field, ast.AnnAssign) and isinstance(following, ast.Expr)
    }


@each_exported
def test_it_has_annotations(exported):
    assert [one.name for one in parameters_of(exported) if one.annotation is one.empty] == []
    if inspect.isfunction(exported):
        assert "return" in exported.__annotations__


@each_exported
def test_it_documents_each_parameter(exported):
    # A dataclass without a docstring is given its signature as one.
    is_generated = (exported.__doc__ or "").startswith(f"{exported.__name__}(")
    assert exported.__doc__ and not is_generated
    documented = names_in_sections(exported.__doc__)
    if inspect.isclass(exported):
        documented |= names_in_sections(exported.__init__.__doc__) | fields_with_docstrings(exported)
    assert [one.name for one in parameters_of(exported) if one.name not in documented] == []
