"""The base of every group of settings."""

from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from cgm_pipeline.errors import InputError, suggest

Part = TypeVar("Part", bound="Settings")
Seed = Annotated[int, Field(ge=0, lt=2**63)]


class Settings(BaseModel):
    # Validated defaults equal the same values when given, so spelling one out re-runs nothing.
    model_config = ConfigDict(
        validate_default=True, extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _name_unknown_keys(cls, values: Any) -> Any:
        known = cls.model_fields
        unknown = [key for key in values if key not in known] if isinstance(values, dict) else []
        if unknown:
            raise ValueError(
                "; ".join(f"unknown key '{k}'{suggest(str(k), known)}" for k in unknown)
            )
        return values

    def part(self, kind: type[Part]) -> Part:
        """Only the settings that one stage needs."""
        return kind(**{name: getattr(self, name) for name in kind.model_fields})


def checked(kind: type[Part], values: Any, where: object) -> Part:
    """Validate `values`, reporting every fault in plain words."""
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        faults = []
        for fault in error.errors():
            key = ".".join(map(str, fault["loc"]))
            text = fault["msg"].removeprefix("Value error, ")
            if fault["type"] not in ("value_error", "missing"):
                text = f"{text[0].lower()}{text[1:]}, not {fault['input']!r}"
            faults.append(f"{key}: {text}" if key else text)
        remedy = "Correct it; config/config.yaml in the project explains every setting"
        raise InputError(where, "; ".join(faults), remedy) from None
