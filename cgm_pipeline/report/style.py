"""The colours and units that all figures share."""

from base64 import b64encode
from dataclasses import dataclass

from cgm_pipeline.data.units import MGDL_PER_MMOL

# Okabe and Ito's colours, which stay distinct in colour blindness. Line styles double them.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, YELLOW, INK, GREY = "#56B4E9", "#CC79A7", "#F0E442", "#222222", "#777777"
PRINT_DPI = 300
PNG_COMPRESSION = 3


@dataclass(frozen=True)
class Units:
    """Glucose as it is displayed."""

    name: str

    @property
    def per_mgdl(self) -> float:
        return 1 / MGDL_PER_MMOL if self.name == "mmol/L" else 1.0

    def text(self, mgdl: float, decimals: int = 1) -> str:
        return f"{mgdl * self.per_mgdl:.{decimals + (self.name == 'mmol/L')}f}"


def titled(name: str, label: str) -> str:
    return f"{label} data · {name}" if label else name


def data_url(picture: bytes, kind: str = "png") -> str:
    return f"data:image/{kind};base64,{b64encode(picture).decode()}"
