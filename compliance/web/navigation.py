"""The side bar. Declaring a `Link` adds it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, get_args

from compliance.ledger.event import Role

if TYPE_CHECKING:
    from compliance.web.page import Page

Section = Literal["Results", "Review", "Records", "Set-up"]
EVERYONE: tuple[Role, ...] = get_args(Role)
STAFF: tuple[Role, ...] = ("admin", "monitor")
_LINKS: list["Link"] = []


@dataclass(frozen=True)
class Link:
    section: Section
    label: str
    # The name of a route with no arguments. The link is marked on every page below its path.
    route: str
    rank: int
    roles: tuple[Role, ...] = EVERYONE
    # It runs on every page, so it must be quick.
    shown: Callable[["Page"], bool] = lambda page: True

    def __post_init__(self) -> None:
        _LINKS.append(self)


def sections(page: "Page") -> dict[Section, list[Link]]:
    links = sorted(_LINKS, key=lambda link: link.rank)
    offered = [link for link in links if page.role in link.roles and link.shown(page)]
    found = {name: [each for each in offered if each.section == name] for name in get_args(Section)}
    return {name: held for name, held in found.items() if held}
