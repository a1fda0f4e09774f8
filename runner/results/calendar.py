"""How years are shown. The model counts them from 1; `site.start_year` gives them the calendar's names."""

from typing import NamedTuple


class Calendar(NamedTuple):
    start_year: int | None = None

    def number(self, year: int) -> int:
        return year if self.start_year is None else self.start_year + year - 1

    def name(self, year: int) -> str:
        """Such as "year 5", or "2030"."""
        return f"year {year}" if self.start_year is None else str(self.number(year))

    def span(self, first: int, last: int, dash: str = "–") -> str:
        """Such as "years 1–5", or "2026–2030"."""
        if first == last:
            return self.name(first)
        return f"{'years ' if self.start_year is None else ''}{self.number(first)}{dash}{self.number(last)}"

    def columns(self, year: int) -> dict[str, int]:
        """What a row of a result table says of its year."""
        return {"year": year} | ({} if self.start_year is None else {"calendar_year": self.number(year)})
