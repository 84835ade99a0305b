"""Forms made from the declarations of events. The declaration alone judges what is typed."""

import re
import secrets
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, datetime
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from django import forms
from pydantic.fields import FieldInfo

from compliance.errors import Conflict, Forbidden, Refused
from compliance.ledger.event import Event
from compliance.ledger.recorded import Recorded
from compliance.rules.parameters import EDITIONS, PARAMETERS
from compliance.web import words

_PROSE = ("note", "reason", "evidence", "change", "planned_tests")
_CHOICES: dict[tuple[str, str], Collection[str]] = {
    ("edition_set", "edition"): EDITIONS,
    ("parameter_set", "name"): PARAMETERS,
}
# Fields that offer the names that the viewer may see, with the id of their list.
_LISTS = {"resource": "units", "unit": "units", "qse": "qses"}
# Their `at` is simply when they were recorded.
_UNDATED = ("event_voided", "resource_registered")
_HIDDEN = ("id", "replaces", "event")


class Form(forms.Form):
    # For a page that shows it with its errors.
    status = 400

    @contextmanager
    def refusals(self) -> Iterator[None]:
        """Show a refusal beside the field at fault, keeping what was typed."""
        try:
            yield
        except Forbidden:
            raise
        except Refused as error:
            self.status = 409 if isinstance(error, Conflict) else 400
            named = error.field or str(error).partition(":")[0]
            # An abnormal period's `resource` is looked up among the units.
            named = "resource" if named == "unit" and named not in self.fields else named
            field = named if named in self.fields else None
            self.add_error(field, str(error).removeprefix(f"{field}: "))

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in self.cleaned_data.items() if value not in (None, "")}


def time_field(label: str | None = None, *, required: bool = True) -> forms.Field:
    attributes = {"placeholder": "YYYY-MM-DD HH:MM", "autocomplete": "off"}
    widget = forms.TextInput(attributes)
    return forms.CharField(label=label, required=required, widget=widget, help_text="Central time")


def prose_field(label: str | None = None, *, required: bool = True) -> forms.Field:
    return forms.CharField(label=label, required=required, widget=forms.Textarea({"rows": 3}))


def choice_field(choices: Mapping[str, str], *, required: bool = True) -> forms.Field:
    blank = "Choose…" if required else "None"
    return forms.ChoiceField(required=required, choices=[("", blank), *choices.items()])


class ListField(forms.CharField):
    def clean(self, value: object) -> list[str] | None:
        return [each.strip() for each in re.split("[,;]", super().clean(value)) if each] or None


def _bare(annotation: Any) -> Any:
    """A type without its validators, and without None."""
    origin, held = get_origin(annotation), [e for e in get_args(annotation) if e is not NoneType]
    wraps = origin is Annotated or (origin in (Union, UnionType) and len(held) == 1)
    return _bare(held[0]) if wraps else annotation


def _field(declared: type[Event], name: str, info: FieldInfo) -> forms.Field:
    kind, required = _bare(info.annotation), info.is_required()
    if name in _HIDDEN:
        return forms.CharField(required=required, widget=forms.HiddenInput)
    if (declared.type, name) in _CHOICES:
        return choice_field({each: each for each in sorted(_CHOICES[declared.type, name])})
    if get_origin(kind) is Literal:
        return choice_field({e: words.label(e) for e in get_args(kind)}, required=required)
    if get_origin(kind) in (tuple, list):
        return ListField(required=required, help_text="Separate them with commas")
    if kind is bool and isinstance(info.default, bool):
        return forms.BooleanField(required=False, initial=info.default)
    if kind is bool:
        return choice_field({"true": "Yes", "false": "No"}, required=required)
    if kind is datetime:
        return time_field(required=required)
    if name in _PROSE:
        return prose_field(required=required)
    attributes = {"list": _LISTS[name], "autocomplete": "off"} if name in _LISTS else {}
    if kind is date:
        attributes["type"] = "date"
    return forms.CharField(required=required, widget=forms.TextInput(attributes))


class EventForm(Form):
    def __init__(self, declared: type[Event], *args: Any, **kwargs: Any):
        super().__init__(*args, **kwargs)
        self.type, self.previewed = declared.type, declared.bears_on_results
        held = declared.model_fields
        for name, info in held.items():
            self.fields[name] = _field(declared, name, info)
            self.fields[name].label = words.label(name)
        # Sent twice, the form records one event.
        self.fields["id"].initial = secrets.token_hex(10)
        at = self.fields["at"]
        at.label = "From" if "until" in held else "When it happened"
        if "period_start" in held or declared.type in _UNDATED:
            at.required, at.widget = False, forms.HiddenInput()
        elif "qse" in declared.roles and "until" not in held:
            at.required, at.help_text = False, "Central time. Leave it blank for now."
        self.period = ("period_start", "period_end") if "period_start" in held else ("at", "until")
        for name in self.fields.keys() & self.period:
            self.fields[name].widget.attrs["data-period"] = True
        first = [name for name in held if name in _LISTS] + list(self.period)
        rest = sorted(held, key=lambda name: (name in _PROSE, name == "note"))
        self.order_fields([*first, *rest])

    def content(self) -> dict[str, Any]:
        return {"type": self.type} | self.given()


def correcting(recorded: Recorded[Any]) -> dict[str, object]:
    """What a form that corrects an event starts with."""

    def typed(value: object) -> object:
        if isinstance(value, datetime):
            return words.typed(value)
        return ", ".join(map(str, value)) if isinstance(value, tuple) else value

    values = {name: typed(value) for name, value in recorded.event if name != "id"}
    for name, info in type(recorded.event).model_fields.items():
        if isinstance(values.get(name), bool) and not isinstance(info.default, bool):
            values[name] = str(values[name]).lower()
    return values | {"replaces": recorded.id}
