"""HTML in which text is escaped unless it is marked as HTML already."""

from collections.abc import Iterable, Sequence
from html import escape

from gridcase.diagnostics import printable

_INLINE = frozenset({"a", "b", "cite", "small", "span", "td", "th"})
_ON_A_PAGE = 40
"""Tables of no more rows may stand side by side, since they need not break."""


class Html(str):
    """Markup. Any other string is a user's text."""


def joined(parts: Iterable[str]) -> Html:
    return Html(
        "".join(each if isinstance(each, Html) else escape(printable(each)) for each in parts)
    )


def tag(name: str, *parts: str, style: str = "", **attributes: str) -> Html:
    """`style` is the class."""
    pairs = ({"class": style} if style else {}) | attributes
    head = name + "".join(f' {key}="{escape(value)}"' for key, value in pairs.items())
    return Html(f"<{head}>{joined(parts)}</{name}>" + "\n" * (name not in _INLINE))


def table(
    head: Sequence[str],
    rows: Iterable[Sequence[str]],
    styles: Sequence[str] = (),
    numbers: Sequence[bool] = (),
) -> Html:
    """`styles` are the classes of the rows, and `numbers` marks the columns that are set right."""

    def cells(name: str, texts: Sequence[str]) -> Iterable[Html]:
        for n, text in enumerate(texts):
            yield tag(name, text, style="number" if n < len(numbers) and numbers[n] else "")

    body = [
        tag("tr", *cells("td", row), style=styles[n] if styles else "")
        for n, row in enumerate(rows)
    ]
    whole = tag("table", tag("thead", tag("tr", *cells("th", head))), tag("tbody", *body))
    return tag("div", whole, style="table short" if len(body) <= _ON_A_PAGE else "table")
