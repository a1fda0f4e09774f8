"""For MkDocs: a `math` block, as GitHub shows it, becomes MathML, which browsers show without a script."""

from typing import Any

from latex2mathml.converter import convert


def on_config(config: Any) -> None:
    def as_mathml(source: str, *arguments: Any, **options: Any) -> str:
        return f'<div class="equation">{convert(source, display="block")}</div>'

    config.markdown_extensions.append("pymdownx.superfences")
    fence = {"name": "math", "class": "equation", "format": as_mathml}
    config.mdx_configs["pymdownx.superfences"] = {"custom_fences": [fence]}
