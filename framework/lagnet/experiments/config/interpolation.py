"""OmegaConf's `${...}` references, to other keys and to the environment."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from lagnet.errors import LagnetError, require

_FIRST_NAME = re.compile(r"\$\{\s*(?:oc\.select:\s*)?\.*([\w-]+)")
_REFERRED_KEY = re.compile(r"\$\{\s*(?:oc\.select:\s*)?([\w.-]+)")
# OmegaConf follows a reference anew at each use, some thousands a second.
_MOST_REFERENCES = 10_000


def references(value: Any) -> Iterator[str]:
    """Yield each text in `value` that holds a reference."""
    if isinstance(value, str) and "${" in value:
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from references(item)


def referred_names(value: Any) -> set[str]:
    """The top-level keys that the references in `value` start from."""
    return {name for text in references(value) for name in _FIRST_NAME.findall(text)}


def escaped(text: str) -> str:
    """Keep `text` as it is through `resolved`."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def resolved(config: dict[str, Any], variables: Mapping[str, Any]) -> dict[str, Any]:
    """Replace every reference. `variables` are dotted keys that may be referred to, and are not returned."""
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    for text in references([config, dict(variables)]):
        require(
            not re.search(r"(?<!\\)\$\{\s*hydra[:.]", text),
            f"Cannot resolve {text}: lagnet has no ${{hydra:...}}. It never changes the working folder, "
            "so a relative path needs none.",
        )
    try:
        _check_expansion(config | dict(variables))
        whole = OmegaConf.create(config)
        for key, value in variables.items():
            OmegaConf.update(whole, key, value)
        plain: Any = OmegaConf.to_container(whole, resolve=True)
    except OmegaConfBaseException as error:
        cause = str(error).splitlines()[0].rpartition("while resolving interpolation: ")[2].strip('"')
        place = f" in {error.full_key}" if error.full_key else ""
        raise LagnetError(f"Cannot resolve a ${{...}} reference{place}: {cause}.") from error
    except RecursionError as error:
        raise LagnetError("Cannot resolve a ${...} reference: it leads back to itself.") from error
    return {key: plain[key] for key in config}


def _check_expansion(settings: dict[str, Any]) -> None:
    """Keys that each refer twice to the last one double the work at every step, so bound it first.

    A key is known here by its last name alone, which can only count too many.
    """
    referred: dict[str, list[str]] = defaultdict(list)

    def note(names: list[str], value: Any) -> None:
        if isinstance(value, dict):
            for key, item in value.items():
                note([*names, *str(key).split(".")], item)
        else:
            keys = [key for text in references(value) for key in _REFERRED_KEY.findall(text)]
            for name in set(names):
                referred[name] += [re.sub(r"(\.\d+)+$", "", key).rpartition(".")[2] for key in keys]

    counts: dict[str, int] = {}

    def count(name: str) -> int:
        if name not in counts:
            counts[name] = 0  # OmegaConf refuses a true circle
            counts[name] = sum(1 + count(other) for other in referred.get(name, []))
        return counts[name]

    note([], settings)
    for name in referred:
        require(count(name) <= _MOST_REFERENCES, f"{name} expands to more than {_MOST_REFERENCES:,} references.")


def from_environment(key: str, value: Any) -> Any:
    """Resolve a value that is needed before there is a config, such as a plugin's name or file."""
    if not any("${oc.env:" in text for text in references(value)):
        return value
    return resolved({key: value}, {})[key]
