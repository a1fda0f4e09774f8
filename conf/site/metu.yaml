# @package _global_
# The paper's case study, read from its published workbooks.
site:
  data_dir: ???  # The folder Data of github.com/emirseners/Benders-Decomposition.
  reading:
    hours: 8736  # 52 whole weeks count as one year.
    longest_gap_hours: 12  # The electricity meter once dropped out for 10 hours.
  series:
    electricity:
      file: Demand.xlsx
      dropout_below: 100  # kWh
      mean_of:
        - {sheet: 2023 Hourly Electricity Demand, skip_hours: 24}  # So that the weekdays align.
        - {sheet: 2024 Hourly Electricity Demand}
    heat: {file: Demand.xlsx, sheet: 2024 Hourly Heat Demand}
    solar: {file: Technology Subterm Data.xlsx, sheet: solar, column: 1}
    wind: {file: Technology Subterm Data.xlsx, sheet: wind}
    trough: {file: Technology Subterm Data.xlsx, sheet: parabolic trough}
    cop: {file: Technology Subterm Data.xlsx, sheet: heat pump}

simulation:
  years:  # 2005 to 2022, for simulation=history.
    solar: {file: Robust Subterm Data.xlsx, sheet: solar, clip_negative: true}
    wind: {file: Robust Subterm Data.xlsx, sheet: wind}
