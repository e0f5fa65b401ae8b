"""The methods of the KNF interfaces, and their arguments by name or by position."""

from typing import NamedTuple

from core.limits import Limits
from core.search import Search
from protocols.knf.query import read_query
from protocols.knf.syntax import Atom, Form


class Signature(NamedTuple):
    interface: str
    # In the order in which they may be given without their names.
    parameters: tuple[str, ...]
    # The last parameter takes all further arguments.
    is_open: bool = False


SIGNATURES = {
    "get-session-id": Signature("session", ("user-data", "client-data")),
    "get-session-info": Signature("session", ("session-id",)),
    "start-query": Signature("query", ("session-id", "maximum-results", "expression", "collections")),
    "stop-query": Signature("query", ("session-id", "query-id")),
    "get-results": Signature("result", ("session-id", "object-ids"), is_open=True),
    "get-browse-graphic": Signature("browse", ("session-id", "object-id")),
}
INTERFACES = tuple(dict.fromkeys(each.interface for each in SIGNATURES.values()))


class Invocation:
    def __init__(self, form: Form, interface: str) -> None:
        allowed = [name for name, each in SIGNATURES.items() if each.interface == interface]
        if form.name not in allowed:
            raise form.invalid(f"{form} is not a method of the {interface} interface", allowed)
        self.method = form.name
        self._form = form
        self._given: dict[str, list[Atom | Form]] = {}
        _, parameters, is_open = SIGNATURES[form.name]
        unnamed = []
        for each in form.arguments:
            if not (isinstance(each, Form) and each.name in parameters):
                unnamed.append(each)
            elif each.name in self._given:
                raise each.invalid(f"{each} is given twice")
            else:
                self._given[each.name] = list(each.arguments)
        free = [name for name in parameters if name not in self._given]
        if len(unnamed) > len(free) and not (is_open and parameters[-1] in free):
            raise unnamed[len(free)].invalid(f"{form} has no place for {unnamed[len(free)]}", parameters)
        for position, each in enumerate(unnamed):
            self._given.setdefault(free[min(position, len(free) - 1)], []).append(each)

    def search(self, limits: Limits) -> Search:
        """Of `start-query`."""
        maximum = self.number("maximum-results") if "maximum-results" in self._given else None
        return Search(
            read_query(self._list("expression"), limits), tuple(self.words("collections")), maximum=maximum
        )

    def words(self, name: str) -> list[str]:
        """Every atom, whatever the lists around it."""
        words, pending = [], self._given.get(name, [])[::-1]
        while pending:
            if isinstance(node := pending.pop(), Atom):
                words.append(node.text)
            else:
                pending += node.parts[::-1]
        return words

    def text(self, name: str) -> str:
        if not isinstance(node := self._one(name), Atom):
            raise node.invalid(f"{name} is a word or a string, not {node}")
        return node.text

    def number(self, name: str) -> int:
        if not ((text := self.text(name)).isdecimal() and len(text) < 20):
            raise self._one(name).invalid(f"{name} is a whole number, 0 or more, not {self._one(name)}")
        return int(text)

    def _list(self, name: str) -> Form:
        if not isinstance(node := self._one(name), Form):
            raise node.invalid(f"{name} is a list in parentheses, not {node}")
        return node

    def _one(self, name: str) -> Atom | Form:
        if len(given := self._given.get(name, [])) != 1:
            raise self._form.invalid(f"{self._form} takes one {name}, not {len(given)}")
        return given[0]
