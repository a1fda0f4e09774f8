panels: {kind: generation, carrier: electricity, series: solar, capacity_mw: 4, cost: 3000000, lifetime: 10, integer: true}
battery: {kind: storage, carrier: electricity, capacity_mwh: 1, cost: 50000, lifetime: 10, charge_efficiency: 0.75}
