# @package _global_
# The plant and the candidates of the modelled district campus. Every figure is for one unit, in 2025 dollars.
#
# A figure is an assumption unless its comment names one of these sources:
#   DEA     The Danish Energy Agency's figures for 2025, as PyPSA's technology-data gives them in 2020 euros
#           (github.com/PyPSA/technology-data, outputs/costs_2025.csv at 521f1a1, CC BY 4.0). The row's name
#           is quoted. We assume 2 dollars of 2025 for such a euro: 1.40 for the exchange rate and inflation,
#           and the rest for building on a campus in use.
#   REopt   The defaults of NREL's REopt (github.com/NREL/REopt.jl, src/core at 2a85c97 and data/chp at
#           013c463). They state no year, and we take them as 2025 dollars.
#   Brown   Brown University's conversion from steam, which took three years and was completed in 2020
#           (sustainability.brown.edu/operations/energy/thermal-efficiency-project). We take its cost as it is.
# A catalogue is no quote: put in your own before you decide.
technologies:
  # The plant in place. Its heat is what reaches the buildings, after a steam network that loses 15%.
  chp:
    kind: conversion
    inputs: {gas: 3.3}  # MWh taken, and below given, for each MWh of running.
    outputs: {electricity: 1, heat: 1.3}
    capacity_mw: 5
    existing: 1
    existing_years: 7  # It serves until this year, and may then be replaced.
    cost: 12.75e6  # $ to install. REopt, combustion turbine of 5.4 MW: $2,550/kW.
    om_cost: 150000  # $ a year.
    running_cost: 0.008  # $ for a kWh of running.
    lifetime: 25  # Years.
    integer: true  # Whole units only.
    max_units: 1  # In service at any time.
  boiler:
    kind: conversion
    inputs: {gas: 1}
    efficiency: 0.7  # The inputs are divided by it.
    outputs: {heat: 1}
    capacity_mw: 10
    existing: 4
    existing_years: 12
    cost: 1164000  # DEA 2025, "central gas boiler": 58 €/kW.
    om_cost: 40700  # DEA 2025: 3.5% of the cost.
    lifetime: 25  # DEA 2025.
  chiller:
    kind: conversion
    inputs: {electricity: 1}
    efficiency: 5
    outputs: {cooling: 1}
    capacity_mw: 5
    existing: 5
    existing_years: 10
    cost: 1.5e6
    om_cost: 30000
    lifetime: 25

  # Candidates that can be built at once.
  solar:
    kind: generation
    carrier: electricity
    series: solar
    scale: 0.166667  # The series is that of 6 MW.
    capacity_mw: 1
    cost: 1438000  # DEA 2025, "solar-rooftop commercial": 719 €/kW.
    om_cost: 19500  # DEA 2025: 1.36% of the cost.
    degradation: 0.005  # Share of the new output lost with each year of age.
    lifetime: 30
    max_units: 30  # Roofs, car parks and a field.
    advancement: modules  # An entry of the section below.
  battery:
    kind: storage
    carrier: electricity
    capacity_mwh: 4
    power_mw: 1
    charge_efficiency: 0.94
    discharge_efficiency: 0.94
    cost: 2038000  # DEA 2025, "battery storage" and "battery inverter": 198 €/kWh and 228 €/kW.
    om_cost: 20000
    degradation: 0.01
    lifetime: 15
    advancement: modules
  air_heat_pump:  # At the buildings, so it needs no network.
    kind: conversion
    inputs: {electricity: 1}
    efficiency: cop  # A series.
    outputs: {heat: 1}
    capacity_mw: 1
    cost: 2014000  # DEA 2025, "central air-sourced heat pump": 1,007 €/kW.
    om_cost: 4200  # DEA 2025: 0.21% of the cost.
    running_cost: 0.0046  # DEA 2025: 2.3 €/MWh.
    lifetime: 25  # DEA 2025.
    max_units: 3  # Few buildings have the room.
  cold_tank:
    kind: storage
    carrier: cooling
    capacity_mwh: 30  # A million gallons, 12 °F colder than the return.
    power_mw: 5
    self_discharge: 0.0004  # Share of the content lost each hour.
    cost: 1.5e6  # REopt, cold thermal storage: $1.50 a gallon.
    lifetime: 40

  # Replacing steam with hot water, and the candidates that wait for it.
  hot_water:
    kind: project
    cost: 24e6  # Brown 2020.
    lead_time: 3  # Years from the order to service. Brown 2020.
    lifetime: 50
    integer: true
    max_units: 1
  recovery_chiller:  # Makes cooling and heat at once.
    kind: conversion
    inputs: {electricity: 0.28}
    outputs: {heat: 1, cooling: 0.72}
    capacity_mw: 1
    cost: 1409000  # DEA 2025, "central excess-heat-sourced heat pump": 705 €/kW.
    om_cost: 4200  # DEA 2025: 0.3% of the cost.
    running_cost: 0.0036  # DEA 2025: 1.8 €/MWh.
    lifetime: 25  # DEA 2025.
    requires: hot_water
    max_units: 12
  hot_tank:
    kind: storage
    carrier: heat
    capacity_mwh: 100
    power_mw: 5
    self_discharge: 0.0004
    cost: 627000  # DEA 2025, "central water tank storage": 3.14 €/kWh.
    om_cost: 1800  # DEA 2025: 0.29% of the cost.
    lifetime: 40  # DEA 2025.
    requires: hot_water
    max_units: 3
  # In winter the heat-recovery chillers take their heat from the ground, and in summer the chilled ground
  # cools the campus. So the borefield is a store of cooling. Its pumps and its temperature are not modelled.
  borefield:
    kind: storage
    carrier: cooling
    store: borefield  # Apart from the cold tank.
    capacity_mwh: 2000  # 160 bores of 500 feet.
    power_mw: 1
    self_discharge: 0.0001
    cost: 1.12e6  # REopt, ground heat exchanger: $14 a foot.
    grant: {1: 0.3, 8: 0}  # Share of the cost that others pay, by the year of the order.
    lead_time: 1
    lifetime: 50  # REopt.
    requires: hot_water
    max_units: 8

advancement:  # How a cost may be multiplied in five years. The plan branches on these.
  modules:  # Solar and batteries move together. An entry for each makes 16 paths of the 4, and a longer solve.
    branches:
      slow: {probability: 0.5, cost: 0.9}
      fast: {probability: 0.5, cost: 0.65}
