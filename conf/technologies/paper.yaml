# @package _global_
# The candidates of the paper's case study. Every figure is for one unit, in 2024 dollars.
technologies:
  solar_6mw:
    kind: generation
    carrier: electricity
    series: solar  # kWh from one unit in each hour.
    capacity_mw: 6
    cost: 3190170  # $ to install.
    om_cost: 50115  # $ a year.
    om_change: 0.91825  # A unit built in year t pays om_cost × om_change^t.
    degradation: 0.005  # Share of the new output lost with each year of age.
    lifetime: 25  # Years.
    area: 28370  # m².
    integer: true  # Whole units only.
    advancement: solar  # An entry of the section below.
  solar_12mw:
    kind: generation
    carrier: electricity
    series: solar
    scale: 2  # One unit makes this many times the series.
    capacity_mw: 12
    cost: 5832190
    om_cost: 100231
    om_change: 0.91825
    degradation: 0.005
    lifetime: 25
    area: 56739
    integer: true
    advancement: solar
  wind:
    kind: generation
    carrier: electricity
    series: wind
    capacity_mw: 6
    cost: 5430435
    om_cost: 82435
    om_change: 0.898
    degradation: 0.016
    lifetime: 25
    area: 86409
    integer: true
    advancement: wind
  trough:
    kind: generation
    carrier: heat
    series: trough
    capacity_mw: 4.02
    cost: 2812480
    om_cost: 56239.8
    degradation: 0.002
    lifetime: 25
    area: 5280
    advancement: trough
  heat_pump:
    kind: heat_transfer
    series: cop  # Heat delivered over electricity drawn, in each hour.
    capacity_mw: 0.246  # Of heat.
    cost: 150563
    om_cost: 2258.28
    degradation: 0.02
    lifetime: 20
    area: 12
    advancement: heat_pump
  battery:
    kind: storage
    carrier: electricity
    capacity_mwh: 1
    charge_efficiency: 0.9
    discharge_efficiency: 0.9
    self_discharge: 0.0006  # Share of the content lost each hour.
    cost: 305556
    om_cost: 5500
    degradation: 0.01
    lifetime: 20
    area: 30
    advancement: battery
  tank:
    kind: storage
    carrier: heat
    capacity_mwh: 1
    charge_efficiency: 0.9
    discharge_efficiency: 0.9
    self_discharge: 0.005
    cost: 15000
    om_cost: 300
    lifetime: 30
    area: 8.7

advancement:  # How cost and efficiency may be multiplied in five years.
  solar:
    branches:
      slow: {probability: 0.3333, cost: 0.8562, efficiency: 1.0557}
      fast: {probability: 0.6667, cost: 0.5510, efficiency: 1.1328}
  battery:
    branches:
      slow: {probability: 0.5357, cost: 0.6344}
      fast: {probability: 0.4643, cost: 0.3484}
  wind:
    branches:
      medium: {probability: 1, cost: 0.8149}
  trough:
    branches:
      medium: {probability: 1, cost: 0.6828}
  heat_pump:
    additive_efficiency: true  # Each five years add 15.6% of the first COP, without compounding.
    branches:
      medium: {probability: 1, cost: 0.874, efficiency: 1.156}
