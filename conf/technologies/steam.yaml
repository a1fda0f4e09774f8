# @package _global_
# The plant and the candidates of the modelled steam campus. Every figure is for one unit, in 2025 dollars.
#
# The costs of solar, batteries, heat pumps, heat-recovery chillers and tanks are those of site=district, whose
# file gives their sources. All else is assumed: put in your own quotes before you decide.
technologies:
  # The plant in place, at the centre. It makes steam.
  chp:
    kind: conversion
    inputs: {gas: 3.3}  # MWh taken, and below given, for each MWh of running.
    outputs: {electricity: 1, steam: 1.5}
    capacity_mw: 5
    availability: 0.95  # What overhauls leave of it.
    must_run: 0.5  # While it stands, it runs at no less than this share.
    existing: 1
    existing_years: 20  # It could serve until this year,
    retirable: true  # but the plan may close it sooner.
    closing_cost: 600000  # $ to close a unit.
    om_cost: 700000  # $ a year, which a closed unit no longer pays.
    running_cost: 0.008  # $ for a kWh of running.
    integer: true  # Whole units only.
    buildable: false
    cost: 12.75e6  # $ to install.
    lifetime: 25  # Years.
  boiler:
    kind: conversion
    inputs: {gas: 1}
    efficiency: 0.82  # The inputs are divided by it.
    outputs: {steam: 1}
    capacity_mw: 14
    standing_use: {gas: 0.1}  # MW that keep a unit hot.
    existing: 3
    existing_years: 20
    retirable: true
    closing_cost: 100000
    om_cost: 90000
    integer: true
    buildable: false
    cost: 1.6e6
    lifetime: 25
  chiller:
    kind: conversion
    inputs: {electricity: 1}
    efficiency: 5
    outputs: {cooling: 1}
    capacity_mw: 5
    existing: 5
    cost: 1.5e6
    om_cost: 30000
    lifetime: 25

  # A steam main leads to each zone. It loses heat whether or not anything flows.
  steam_to_north: &steam_main
    kind: link
    carrier: steam
    between: [centre, north]
    one_way: true
    capacity_mw: 14
    standing_use: {steam: 0.6}
    existing: 1
    existing_years: 20
    retirable: true
    closing_cost: 200000
    om_cost: 330000
    integer: true
    buildable: false
    cost: 6e6
    lifetime: 40
  steam_to_core: {<<: *steam_main, between: [centre, core], standing_use: {steam: 0.45}, om_cost: 260000}
  steam_to_south: {<<: *steam_main, between: [centre, south], standing_use: {steam: 0.7}, om_cost: 380000}
  steam_coils:  # In the buildings.
    kind: conversion
    zone: [north, core, south]  # A copy in each: steam_coils.north and so on.
    inputs: {steam: 1}
    outputs: {heat: 1}
    capacity_mw: 14
    existing: 1
    buildable: false
    cost: 0
    lifetime: 40

  # A zone leaves steam with a hot-water pipe and new substations. A pipe's cost is mostly its trench, so
  # it is one whole unit. The way to the south leads through the core.
  water_to_north: &water_main
    kind: link
    carrier: hot_water
    between: [centre, north]
    one_way: true
    capacity_mw: 14
    efficiency: 0.97  # What arrives of what is sent.
    cost: 3e6
    om_cost: 15000
    lead_time: 1  # Years from the order to service.
    lifetime: 50
    integer: true
    max_units: 1  # In service at any time.
  water_to_core: {<<: *water_main, between: [centre, core], capacity_mw: 24, cost: 2.6e6}
  water_to_south: {<<: *water_main, between: [core, south], cost: 3.2e6}
  substations:
    kind: conversion
    zone: [north, core, south]
    inputs: {hot_water: 1}
    outputs: {heat: 1}
    capacity_mw: 14
    cost: 4.5e6
    lead_time: 1
    lifetime: 50
    integer: true
    max_units: 1
  insulation:
    kind: retrofit
    zone: [north, core, south]
    saves: {heat: 0.05}  # Of the zone's demand, for each unit.
    cost: 700000
    lifetime: 30
    max_units: 3

  # What makes and stores hot water, at the centre.
  exchanger:
    kind: conversion
    inputs: {steam: 1.02}
    outputs: {hot_water: 1}
    capacity_mw: 1
    cost: 40000
    lifetime: 30
  recovery_chiller:  # Makes cooling and heat at once.
    kind: conversion
    inputs: {electricity: 0.28}
    outputs: {hot_water: 1, cooling: 0.72}
    capacity_mw: 1
    cost: 1409000
    om_cost: 4200
    running_cost: 0.0036
    lifetime: 25
  air_heat_pump:
    kind: conversion
    inputs: {electricity: 1}
    efficiency: cop  # A series.
    outputs: {hot_water: 1}
    capacity_mw: 1
    cost: 2014000
    om_cost: 4200
    running_cost: 0.0046
    lifetime: 25
  hot_tank:
    kind: storage
    carrier: hot_water
    capacity_mwh: 100
    power_mw: 5
    self_discharge: 0.0004  # Share of the content lost each hour.
    cost: 627000
    om_cost: 1800
    lifetime: 40
    max_units: 3

  standby_generator:  # A gas engine, for when the grid is out.
    kind: conversion
    inputs: {gas: 2.9}
    outputs: {electricity: 1}
    capacity_mw: 1
    cost: 900000
    om_cost: 15000
    running_cost: 0.015
    lifetime: 25
  solar:
    kind: generation
    carrier: electricity
    series: solar
    scale: 0.166667  # The series is that of 6 MW.
    capacity_mw: 1
    cost: 1438000
    om_cost: 19500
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
    cost: 2038000
    om_cost: 20000
    degradation: 0.01
    lifetime: 15
    advancement: modules

advancement:  # How a cost may be multiplied in five years. The plan branches on these.
  modules:
    stages: [2]  # It is known by the second stage how cheap solar and batteries get.
    branches:
      slow: {probability: 0.5, cost: 0.9}
      fast: {probability: 0.5, cost: 0.65}
