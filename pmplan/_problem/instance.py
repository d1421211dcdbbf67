"""A plant and its demand, as an instance file states them."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, ValidationInfo, field_validator, model_validator

from pmplan._errors import suggest
from pmplan._problem import limits
from pmplan._problem.validation import Fault, FieldPath, Locate, Strict, dotted, validate

INSTANCE_FORMAT = 1

Name = Annotated[str, Field(min_length=1, max_length=500)]
Amount = Annotated[float, Field(ge=0, le=limits.MAX_NUMBER)]
Positive = Annotated[float, Field(gt=0, le=limits.MAX_NUMBER)]
Count = Annotated[int, Field(ge=0, le=1_000_000)]

_one_or_list = Discriminator(lambda value: "[list]" if isinstance(value, list | tuple) else "[one]")
PerPeriod = Annotated[
    Annotated[Amount, Tag("[one]")] | Annotated[tuple[Amount, ...], Tag("[list]")], _one_or_list
]
CountPerPeriod = Annotated[
    Annotated[Count, Tag("[one]")] | Annotated[tuple[Count, ...], Tag("[list]")], _one_or_list
]

MAINTENANCE_FIELDS = ("pm_cost", "pm_time", "repair_cost", "repair_time")


class Failure(Strict):
    """The time to a new line's first failure; later failures are minimally repaired."""

    distribution: Literal["weibull", "gamma"]
    shape: Positive
    scale: Positive | None = None
    rate: Positive | None = None

    @field_validator("distribution", mode="before")
    @classmethod
    def _any_case(cls, value: Any) -> Any:
        return value.strip().lower() if isinstance(value, str) else value

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        if self.distribution == "weibull" and (self.scale is None or self.rate is not None):
            raise ValueError("a Weibull failure takes 'shape' and 'scale', and no 'rate'.")
        if (self.scale is None) == (self.rate is None):
            raise ValueError("a Gamma failure takes 'shape' and exactly one of 'rate' and 'scale'.")
        return self


class Product(Strict):
    demand: PerPeriod
    holding_cost: PerPeriod
    opening_stock: Amount = 0.0
    backlog_cost: PerPeriod | None = None
    unit: str | None = None


class Route(Strict):
    """How one line makes one product."""

    unit_time: Amount
    unit_cost: PerPeriod = 0.0
    setup_cost: PerPeriod = 0.0
    setup_time: Amount = 0.0


class Line(Strict):
    capacity: PerPeriod
    failure: Failure | None = None
    pm_cost: Amount | None = None
    pm_time: Amount | None = None
    repair_cost: Amount | None = None
    repair_time: Amount | None = None
    age: Amount | None = None
    max_products: Count | None = None
    makes: dict[Name, Route]


class Instance(Strict):
    """A planning problem. Its attributes are the fields of the instance file."""

    format: int = INSTANCE_FORMAT
    name: str = "instance"
    periods: Annotated[int, Field(ge=1, le=limits.MAX_PERIODS)]
    period_labels: tuple[Name, ...] | None = None
    period_length: Positive = 1.0
    currency: str | None = None
    time_unit: str | None = None
    crews: CountPerPeriod | None = None
    products: Annotated[dict[Name, Product], Field(min_length=1)]
    lines: Annotated[dict[Name, Line], Field(min_length=1)]

    @field_validator("format")
    @classmethod
    def _known_format(cls, value: int) -> int:
        if value != INSTANCE_FORMAT:
            raise ValueError(
                f"this pmplan reads format {INSTANCE_FORMAT}, not {value}. "
                "Correct the number, or upgrade pmplan."
            )
        return value

    @model_validator(mode="after")
    def _consistent(self, info: ValidationInfo) -> Self:
        # `build_instance` runs these checks itself, to report them with the others.
        if not info.context and (faults := list(_cross_faults(self.model_dump()))):
            raise ValueError("; ".join(f"{dotted(path)}: {text}" for path, text in faults))
        return self


def build_instance(data: Any, locate: Locate) -> Instance:
    """The one validation path: every reader hands its nested dicts and lists to this."""
    return validate(Instance, data, locate, _cross_faults(data))


def period_labels(instance: Instance) -> tuple[str, ...]:
    return instance.period_labels or tuple(str(t + 1) for t in range(instance.periods))


def period_name(instance: Instance, period: int) -> str:
    """How a sentence names a period, counted from 1."""
    label = period_labels(instance)[period - 1]
    return f"period {label}" if label.isdigit() else label


def _entries(parent: Any, key: str) -> dict[Any, Mapping[str, Any]]:
    found = parent.get(key) if isinstance(parent, Mapping) else None
    if not isinstance(found, Mapping):
        return {}
    return {name: entry if isinstance(entry, Mapping) else {} for name, entry in found.items()}


def _cross_faults(data: Any) -> Iterator[Fault]:
    """Faults between fields, found on raw data so that other faults do not hide them."""
    if not isinstance(data, Mapping):
        return
    products, lines = _entries(data, "products"), _entries(data, "lines")
    try:
        periods = int(float(data.get("periods", "")))
    except (TypeError, ValueError, OverflowError):
        periods = 0
    if too_large := list(_size_faults(len(lines), len(products), periods)):
        yield from too_large
        return

    def lengths(entry: Mapping[str, Any], path: FieldPath, *keys: str) -> Iterator[Fault]:
        for key in keys:
            value = entry.get(key)
            if periods > 0 and isinstance(value, list | tuple) and len(value) != periods:
                fix = "" if key == "period_labels" else ", or a single number"
                text = f"has {len(value)} values for {periods} periods. Give one per period{fix}."
                yield (*path, key), text

    yield from lengths(data, (), "crews", "period_labels")
    labels = data.get("period_labels")
    if isinstance(labels, list | tuple) and len(set(map(str, labels))) < len(labels):
        yield ("period_labels",), "repeats a label. Give each period its own."
    for name, product in products.items():
        yield from lengths(product, ("products", name), "demand", "holding_cost", "backlog_cost")
    for name, line in lines.items():
        yield from lengths(line, ("lines", name), "capacity")
        for key in MAINTENANCE_FIELDS:
            if line.get("failure") is not None and line.get(key) is None:
                yield ("lines", name, key), "is missing. A line that fails needs it; 0 is allowed."
        for made, route in _entries(line, "makes").items():
            path = ("lines", name, "makes", made)
            if products and made not in products:
                yield path, f"'{made}' is not a product. {suggest(str(made), map(str, products))}"
            yield from lengths(route, path, "unit_cost", "setup_cost")


def _size_faults(lines: int, products: int, periods: int) -> Iterator[Fault]:
    fix = "Split the plant, or use longer periods."
    if lines > limits.MAX_LINES:
        yield ("lines",), f"{lines:,} lines; the limit is {limits.MAX_LINES:,}. {fix}"
    if products > limits.MAX_PRODUCTS:
        yield ("products",), f"{products:,} products; the limit is {limits.MAX_PRODUCTS:,}. {fix}"
    if periods <= limits.MAX_PERIODS and (cells := lines * products * periods) > limits.MAX_CELLS:
        text = f"lines x products x periods is {cells:,}; the limit is {limits.MAX_CELLS:,}."
        yield ("periods",), f"{text} {fix}"
