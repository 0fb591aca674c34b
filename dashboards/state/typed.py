"""Numbers as people type them. A comma may mark decimals, and is refused where it could mean two things."""

from __future__ import annotations

import re
from dataclasses import replace

from amea import InputError
from amea.model.parameters import Parameter

_WITH_COMMA = re.compile(r"[\d.]*,\d[\d.,]*")
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")
_LOOSE_COMMA = r"(?<!\d),|,(?!\d)"


def with_point(text: str) -> str:
    """One value or a range, with points for its decimal commas."""

    def pointed(match: re.Match[str]) -> str:
        number = match[0]
        if _THOUSANDS.fullmatch(number):
            raise InputError(
                f"the comma in {number!r} may mark decimals or thousands; "
                f"write {number.replace(',', '.').rstrip('0').rstrip('.')} or {number.replace(',', '')}"
            )
        if "." in number or number.count(",") > 1:
            raise InputError(f"write one number, without a mark for thousands, got {number[:40]!r}")
        return number.replace(",", ".")

    return _WITH_COMMA.sub(pointed, text[:300])


def listed(text: str, *, has_units: bool = True, has_decimal_commas: bool = True) -> list[str]:
    """The values of "1, 3, 19", "1,3,19" or "0,5; 1,5". With `has_units`, a word joins the number before it.

    Without `has_decimal_commas`, as in a link, the bare "1,3" is two values. Otherwise it is refused.
    """
    text = text.strip()[:300]
    space = r"\s+(?=[-−+.\d])" if has_units else r"\s+"
    values = [value.strip() for value in re.split(f";|{_LOOSE_COMMA}|{space}", text) if value.strip()]
    if not any("," in value for value in values):
        return values
    if len(values) > 1 or ";" in text:
        if not re.search(_LOOSE_COMMA, text):
            return [with_point(value) for value in values]
    elif not has_decimal_commas or "." in text or _is_series(text):
        return values[0].split(",")
    if "." in text and ";" not in text:  # whoever writes decimal points has no decimal commas
        return [part for value in values for part in value.split(",")]
    raise InputError(
        f"a comma in {text[:40]!r} may mark decimals or part two values; "
        "write them as in 0.5, 1.5 or as in 0,5; 1,5"
    )


def _is_series(text: str) -> bool:
    """Three whole numbers or more, in order. "0,5,1,5" is more likely two numbers."""
    numbers = [int(digits) for digits in re.findall(r"-?\d+", text.replace("−", "-"))]
    in_order = sorted(set(numbers)) in (numbers, numbers[::-1])
    return len(numbers) > 2 and in_order and not re.search(r",0\d", text)


def labelled(parameter: Parameter, label: str) -> Parameter:
    """The parameter under its field's label, which its refusals then use."""
    return replace(parameter, name=f"“{label}”")
