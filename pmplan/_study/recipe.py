"""The generator's parameters: section 5 of the paper, and what it leaves open."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from pmplan._problem import limits
from pmplan._problem.instance import Count, Positive
from pmplan._problem.validation import Strict

# Products of three parameters, such as a setup time, must still be numbers an instance accepts.
_Size = Annotated[float, Field(ge=0, le=1e6)]
_Share = Annotated[float, Field(ge=0, le=1)]


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _low_and_high(ends: tuple[float, ...]) -> tuple[float, ...]:
    if len(ends) not in (1, 2) or ends[0] > ends[-1]:
        raise ValueError("takes one number, or a range [low, high] with the lower end first.")
    return ends[0], ends[-1]


def _lower_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Span = Annotated[tuple[_Size, ...], BeforeValidator(_as_list), AfterValidator(_low_and_high)]
"""A range to draw from uniformly. One number is a range of no width."""
Choices = Annotated[tuple[Positive, ...], BeforeValidator(_as_list), Field(min_length=1)]


class Recipe(Strict):
    """How to draw one instance. docs/studies.md explains each parameter."""

    lines: Annotated[int, Field(ge=1, le=limits.MAX_LINES)]
    products: Annotated[int, Field(ge=1, le=limits.MAX_PRODUCTS)]
    periods: Annotated[int, Field(ge=1, le=limits.MAX_PERIODS)]
    period_length: Positive

    mean_demand: Span
    demand_deviation: Span
    opening_stock: Span = (0.0, 0.0)

    setup_cost: Span
    unit_cost: Span
    holding_rate: Span
    steady_costs: bool = False

    unit_time: Span
    setup_time: Span = (0.0, 0.0)
    utilisation: Annotated[float, Field(ge=0.01, le=10)]
    max_products: Annotated[int, Field(ge=1, le=limits.MAX_PRODUCTS)] | None = None

    failure_distribution: Annotated[
        Literal["gamma", "weibull", "mixed"], BeforeValidator(_lower_case)
    ]
    failure_shape: Positive
    gamma_rates: Choices
    weibull_scales: Choices
    pm_cost: Span
    repair_cost: Span
    pm_time: _Share
    repair_time: _Share
    age: Span | None = None
    crews: Count | None = None

    redraw_until: Annotated[Literal["cyclic", "general", "never"], BeforeValidator(_lower_case)] = (
        "cyclic"
    )
    max_redraws: Annotated[int, Field(ge=0, le=100_000)] = 200

    @model_validator(mode="after")
    def _can_be_drawn(self) -> Self:
        if (cells := self.lines * self.products * self.periods) > limits.MAX_CELLS:
            raise ValueError(
                f"lines x products x periods is {cells:,}. Keep it within {limits.MAX_CELLS:,}."
            )
        if self.mean_demand[0] < 1:
            raise ValueError("demand is drawn in whole units. Use a mean_demand of 1 or more.")
        if self.failure_distribution == "mixed" and self.lines < 2:
            raise ValueError("a mixed failure_distribution needs 2 lines or more.")
        if self.crews is not None and self.crews < self.lines and self.age is None:
            raise ValueError(
                "lines without an age all need a PM in period 1, which these crews cannot do. "
                "Give 'age', such as [0, 3]."
            )
        return self
