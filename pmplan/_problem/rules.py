"""The choices that decide which plans are allowed and what they cost."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from pmplan._problem.types import LastCycle, Policy
from pmplan._problem.validation import Strict


class Rules(Strict):
    policy: Policy | None = None
    last_cycle: LastCycle = "actual"
    reliability: Annotated[float, Field(gt=0, lt=1)] | None = None

    @model_validator(mode="after")
    def _full_needs_cycles(self) -> Self:
        if self.last_cycle == "full" and self.policy == "general":
            raise ValueError(
                "last_cycle 'full' applies only to cyclic schedules. "
                "Use the cyclic policy, or last_cycle 'actual'."
            )
        return self
