"""`{% load pages %}`"""

from datetime import datetime
from decimal import Decimal
from typing import Any

from django import template
from django.urls import reverse

from compliance.rules.clock import Month
from compliance.web import cells, words
from compliance.web.navigation import Link

register = template.Library()
register.filter("label", words.label)
register.filter("badge", cells.badge)


@register.simple_tag(takes_context=True)
def link(context: template.Context, route: str, /, *args: object, **params: object) -> str:
    """`{% url %}` that keeps the month and the date, and takes query parameters."""
    return str(context["page"].url(route, *args, **params))


@register.simple_tag(takes_context=True)
def here(context: template.Context, **changes: object) -> str:
    return str(context["page"].here(**changes))


@register.simple_tag(takes_context=True)
def is_current(context: template.Context, item: Link) -> bool:
    """A page that is not below its link's path names that route as `within`."""
    if within := context.get("within"):
        return bool(within == item.route)
    path, own = context["request"].path, reverse(item.route)
    return bool(path == own or (own != "/" and path.startswith(own)))


@register.filter
def when(moment: datetime | str | None) -> str:
    if isinstance(moment, datetime):
        moment = moment.replace(microsecond=0)
    return words.when(moment) if moment else "–"


@register.filter
def quantity(value: float | str | None, places: int = 2) -> str:
    return "–" if value is None or value == "" else words.quantity(float(value), places)


@register.filter
def share(pct: float | None) -> str:
    return "–" if pct is None else f"{words.share(pct)} %"


@register.filter
def dollars(value: Decimal | str | None) -> str:
    return "–" if value is None or value == "" else words.dollars(value)


@register.filter
def month_name(month: Month) -> str:
    return f"{month.first_day:%B %Y}"


@register.inclusion_tag("web/parts/months.html", takes_context=True)
def month_picker(context: template.Context) -> dict[str, Any]:
    page = context["page"]
    months = sorted({*page.months, page.month})
    at = months.index(page.month)
    return {
        "page": page,
        "months": months[::-1],
        "previous": months[at - 1] if at else None,
        "next": months[at + 1] if at + 1 < len(months) else None,
    }


@register.inclusion_tag("web/parts/kept.html", takes_context=True)
def kept(context: template.Context, *without: str) -> dict[str, Any]:
    """The page's other parameters, as hidden fields of a form that changes some."""
    page = context["page"]
    names = (name for name in page.request.GET if name not in without and page.get(name))
    return {"kept": [(name, page.get(name)) for name in names if not name.endswith(".page")]}
