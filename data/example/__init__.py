"""The example campus: modelled demand, and generation modelled from real typical-year weather."""

from pathlib import Path

PROFILES = Path(__file__).with_name("campus.csv")
