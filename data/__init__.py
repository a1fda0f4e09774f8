"""Reading and checking input tables, and making profiles from weather.

`profiles`, `years` and `history` are the entry points, and `options` holds their config keys. A series
passes through these folders, each of which imports only from those above it:

parsing     what one cell holds: a number, a date, a unit
files       file → sheets of cells, with a module for each format
tables      sheet → headers and rows of data
time        rows → moments in local standard time, or the days of a bill
series      columns, meters and bills → a checked hourly year
weather     weather file → a year of weather → yields, with a module for each format
"""
