"""YAML and overrides that would multiply without end."""

from pathlib import Path

import pytest

from campuszero.errors import ConfigError
from tests.runner.harness import config_of

pytestmark = pytest.mark.usefixtures("workplace")


def ladder(rung):
    """Nine keys, each of which is nine times the one before."""
    return "k0: &k0 abcdefghij\n" + "".join(f"k{n}: &k{n} {rung(f'k{n - 1}')}\n" for n in range(1, 10))


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        (
            ladder(lambda key: f"[{f'*{key}, ' * 9}]"),
            "line 6, with its aliases written out, is over the limit of 20,000",
        ),
        (ladder(lambda key: f"${{.{key}}}" * 9), "with its interpolations filled in, is over the limit"),
        ("budget: &a [*a]", r"alias \*a within itself"),
        (f"budget: {'[' * 100}{']' * 100}", "limit of 20 levels"),
        (f"budget: {'${' * 100}a{'}' * 100}", "limit of 20 levels"),
        (f"budget: {'x' * 20_000}", "limit of 10,000 characters"),
        ("# padding\n" * 110_000, "limit of 1 MB"),
    ],
    ids=["aliases", "interpolations", "cycle", "lists", "references", "value", "size"],
)
def test_yaml_past_a_limit_is_refused(text, limit):
    Path("own.yaml").write_text(text)
    with pytest.raises(ConfigError, match=limit):
        config_of("site=own.yaml")


def test_an_override_past_a_limit_is_refused():
    with pytest.raises(ConfigError, match="limit of 20 levels"):
        config_of(f"site.budget={'[' * 500}{']' * 500}")


def test_aliases_within_the_limits_are_read():
    Path("own.yaml").write_text("budget: &most 5.0e+6\narea: *most")
    assert config_of("site=own.yaml").site.area == 5e6
