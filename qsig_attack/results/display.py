"""How a notebook shows a result. It asks the result, but pages are made in a higher layer."""

from collections.abc import Callable
from typing import Any

as_html: Callable[[Any], str]  # set by the package's __init__, which stands above all layers
