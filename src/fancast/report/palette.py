"""The colours of charts, pages and workbooks."""

INK = "#1f2933"
MUTED = "#5f6b7a"
GRID = "#e4e7eb"

# Okabe and Ito's colours, which stay apart under every common kind of colour blindness.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
FORECAST = COLOURS[0]
ACTUAL = COLOURS[1]


def tint(colour: str, strength: float) -> str:
    """The colour mixed with white: 1 is the colour itself and 0 is white."""
    mixed = (round(255 - (255 - channel) * strength) for channel in bytes.fromhex(colour[1:]))
    return f"#{bytes(mixed).hex()}"


def band_strengths(count: int) -> list[float]:
    """How strong each of a fan's bands is, from the widest to the narrowest."""
    if count == 1:
        return [0.3]
    darkest = 0.4 if count == 2 else 0.55
    return [0.18 + (darkest - 0.18) * band / (count - 1) for band in range(count)]


def band_colours(count: int) -> list[str]:
    """From the narrowest band to the widest."""
    return [tint(FORECAST, strength) for strength in band_strengths(count)][::-1]
