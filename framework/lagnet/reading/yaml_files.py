"""Read YAML without its silent surprises."""

import re
from typing import Any

import yaml

from lagnet.errors import LagnetError, require

_MOST_VALUES = 1_000_000
# A long text counts as several values, since each alias of it is written out in full later.
_CHARACTERS_A_VALUE = 100


class _Loader(yaml.SafeLoader):
    """Reads numbers as YAML 1.2 does: 1e-3 is a number, and 010 is ten."""


def _whole_number(loader: yaml.SafeLoader, node: Any) -> int | str:
    return int(node.value) if re.fullmatch(r"[-+]?\d+(_\d+)*", node.value) else str(node.value)


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"^[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), list("-+.0123456789")
)
_Loader.add_constructor("tag:yaml.org,2002:int", _whole_number)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)


def parse_yaml(text: str, name: str) -> dict[str, Any]:
    """Return the mapping in the text of the file `name`. Comments alone give an empty one."""
    text = "\n".join(line.rstrip(" \t") for line in text.replace("\u00a0", " ").rstrip("\x1a\n").split("\n"))
    try:
        loader = _Loader(text)
        root = loader.get_single_node()
        if root is None:
            return {}
        # Measured before anything is built, because PyYAML copies a mapping's entries at each merge key.
        _expanded_size(root, {})
        content = loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        raise LagnetError(_explained(error, text, name)) from error
    except (yaml.YAMLError, RecursionError, ValueError, TypeError, KeyError, OverflowError) as error:
        raise LagnetError(f"{name} is not valid YAML: {str(error).splitlines()[0]}") from error
    require(isinstance(content, dict), f"{name} must hold `key: value` lines.")
    return dict(content)


def _expanded_size(node: yaml.Node, sizes: dict[yaml.Node, int | None]) -> int:
    """Count the values that a node stands for with its aliases written out, visiting each node once."""
    if isinstance(node, yaml.ScalarNode):
        return 1 + len(node.value) // _CHARACTERS_A_VALUE
    if node in sizes:
        if (known := sizes[node]) is None:
            raise _fault("this holds an alias of itself, so it expands without end", node)
        return known
    sizes[node] = None
    children = node.value
    if isinstance(node, yaml.MappingNode):
        _check_keys_differ(node)
        children = [part for pair in node.value for part in pair]
    size = sizes[node] = 1 + sum(_expanded_size(child, sizes) for child in children)
    if size > _MOST_VALUES:
        raise _fault(f"this expands to more than {_MOST_VALUES:,} values", node)
    return size


def _check_keys_differ(mapping: yaml.MappingNode) -> None:
    seen = set()
    for key, _ in mapping.value:
        if isinstance(key, yaml.ScalarNode):
            if key.value in seen:
                raise _fault(f"{key.value} is set twice", key)
            seen.add(key.value)


def _fault(problem: str, node: yaml.Node) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)


def _explained(error: yaml.MarkedYAMLError, text: str, name: str) -> str:
    mark = error.problem_mark
    if mark is None:
        return f"{name}: {error.problem}."
    hint = ""
    if "\\t" in str(error.problem):
        hint = " Indent with spaces, not tabs."
    elif text[: mark.index + 1].endswith("${"):
        hint = " Inside [ ] or { }, put quotes around a value that has ${...}."
    elif "another document" in str(error.problem):
        return f"{name}, line {mark.line + 1}: --- starts a second document, but a file holds one."
    return f"{name}, line {mark.line + 1}: {error.problem}.{hint}"
