technologies:
  boiler:
    {kind: conversion, inputs: {gas: 1}, efficiency: 0.85, outputs: {heat: 1}, capacity_mw: 10, existing: 4,
     cost: 1.2e+6, lifetime: 25, buildable: false}
  solar:
    {kind: generation, carrier: electricity, series: solar, scale: 0.166667, capacity_mw: 1, cost: 1.4e+6,
     lifetime: 30}
  battery:
    {kind: storage, carrier: electricity, capacity_mwh: 4, power_mw: 1, charge_efficiency: 0.94,
     discharge_efficiency: 0.94, cost: 1.6e+6, lifetime: 15}
  heat_pump:
    {kind: conversion, inputs: {electricity: 1}, efficiency: cop, outputs: {heat: 1}, capacity_mw: 1,
     cost: 1.0e+6, running_cost: 0.004, lifetime: 25}
  pit:
    {kind: storage, carrier: heat, store: pit, capacity_mwh: 1000, power_mw: 3, charge_efficiency: 0.95,
     discharge_efficiency: 0.95, self_discharge: 0.00005, cost: 700000, lifetime: 30}
  electrolyser:
    {kind: conversion, inputs: {electricity: 1.5}, outputs: {hydrogen: 1}, capacity_mw: 1, cost: 1.5e+6,
     running_cost: 0.005, lifetime: 20}
  cavern: {kind: storage, carrier: hydrogen, capacity_mwh: 1000, cost: 2.0e+6, lifetime: 40}
  fuel_cell:
    {kind: conversion, inputs: {hydrogen: 2}, outputs: {electricity: 1}, capacity_mw: 1, cost: 1.3e+6,
     running_cost: 0.005, lifetime: 20}
