"""Reading and checking input tables, and making profiles from weather. docs/inputs.md has the rules.

`profiles`, `years` and `history` are the entry points, and `options` holds their config keys. A series
passes through these modules:

File → rows of cells     text, sheets; library opens each file once
Rows → table             layout, day_rows → tables; cells says what one cell holds
Table → column           columns
Column → numbers         numerals; quantities and units
Rows → moments           time_columns, dates → timestamps → clocks → timeline
Moments → hourly year    repairs, hourly; tariffs for the prices of a day or a week
Weather → hourly year    weather, yields
"""
