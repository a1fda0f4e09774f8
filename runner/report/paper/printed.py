"""The figures that Şener, Kocuk and Yüksel print for the METU case study. Money is in $M."""

from typing import NamedTuple

BASE_CASE = {
    "Expected cost ($M)": 162.27,
    "Installation and O&M ($M)": 127.18,
    "Electricity purchases ($M)": 11.45,
    "Heat purchases ($M)": 23.64,
    "First stage: solar (MW)": 12.0,
    "First stage: wind (MW)": 12.0,
    "First stage: battery (MWh)": 1.5,
    "First stage: heat pumps (MW)": 4.4,
    "Solar at node 2, `ss` (MW)": 108,
    "Solar at node 4, `fs` (MW)": 156,
    "Most solar on one path (MW)": 402,
    "Most battery in one year (MWh)": 539.2,
}

SENSITIVITIES: dict[str, dict[float, float]] = {
    "site.final_purchase_share": {
        0: 162.27,
        0.01: 125.67,
        0.02: 118.61,
        0.03: 114.51,
        0.04: 111.36,
        0.05: 108.80,
    },
    "site.budget": {20e6: 162.27, 25e6: 153.38, 30e6: 149.07},
    "site.demand_growth": {0: 162.27, 0.005: 180.32, 0.01: 202.89},
}
"""The expected cost, by key and value."""

SIZE = {"2h": (9_435_001, 10_352_904, 742, 318)}
"""By resolution: the constraints, the variables, the investment variables and the integer ones."""

PHASE_1 = {
    ("table_lp", "algorithm1", "2h"): (2_770, 159.6),
    ("table_lp", "algorithm1_no_vi", "2h"): (2_227, 156.9),
}
"""Its seconds and its last bound, where the text gives them."""

YIELDS = {"solar_6mw": 9.63, "solar_12mw": 19.26, "wind": 5.47, "trough": 4.15}
"""GWh a year."""

ROBUST_COSTS = {0: 162.27, 0.1: 167.22, 0.2: 172.81}


class Solve(NamedTuple):
    master: float | None
    subproblems: float | None
    seconds: float
    lower_bound: float | None
    upper_bound: float | None
    gap_percent: float | None


RESOLUTIONS = "24h", "8h", "4h", "2h"
TIME_LIMIT = 14_400

METHODS = {
    "table_lp": {
        "extensive": (
            Solve(None, None, 107, 122.53, 122.53, 0.00),
            Solve(None, None, 3_450, 155.79, 155.79, 0.00),
            Solve(None, None, TIME_LIMIT, None, None, None),
            Solve(None, None, TIME_LIMIT, None, None, None),
        ),
        "algorithm1_single_phase": (
            Solve(2, 38, 41, 122.51, 122.53, 0.02),
            Solve(17, 411, 432, 155.77, 155.81, 0.03),
            Solve(57, 1_588, 1_656, 157.69, 157.69, 0.00),
            Solve(178, 8_084, 8_330, 161.12, 161.13, 0.00),
        ),
        "algorithm1_no_vi": (
            Solve(2, 39, 41, 122.51, 122.53, 0.02),
            Solve(8, 312, 323, 155.33, 156.20, 0.56),
            Solve(11, 911, 927, 157.06, 158.18, 0.71),
            Solve(17, 3_290, 3_320, 160.27, 161.82, 0.96),
        ),
        "algorithm1": (
            Solve(2, 31, 34, 122.51, 122.56, 0.04),
            Solve(8, 281, 292, 155.33, 156.01, 0.43),
            Solve(12, 882, 901, 156.93, 158.08, 0.73),
            Solve(23, 3_710, 3_757, 160.32, 161.77, 0.89),
        ),
    },
    "table_milp": {
        "extensive": (
            Solve(None, None, 1_063, 122.65, 123.76, 0.90),
            Solve(None, None, TIME_LIMIT, 155.97, 158.89, 1.84),
            Solve(None, None, TIME_LIMIT, None, 310.57, None),
            Solve(None, None, TIME_LIMIT, None, 312.07, None),
        ),
        "classical_benders": (
            Solve(1_912, 1_897, 3_821, 122.10, 123.33, 1.00),
            Solve(2_490, 11_878, TIME_LIMIT, 151.85, 159.30, 4.68),
            Solve(914, 13_476, TIME_LIMIT, 128.08, 167.33, 23.46),
            Solve(144, 14_254, TIME_LIMIT, 113.74, None, None),
        ),
        "algorithm1_no_vi": (
            Solve(41, 44, 86, 122.56, 123.12, 0.45),
            Solve(367, 394, 767, 155.46, 156.78, 0.84),
            Solve(385, 1_256, 1_654, 157.36, 158.94, 1.00),
            Solve(1_842, 4_813, 6_699, 160.67, 162.25, 0.97),
        ),
        "algorithm1": (
            Solve(73, 40, 115, 122.56, 123.15, 0.48),
            Solve(266, 376, 650, 155.65, 156.73, 0.69),
            Solve(357, 1_255, 1_628, 157.30, 158.81, 0.95),
            Solve(1_144, 4_760, 5_956, 160.67, 162.27, 0.99),
        ),
    },
}
"""By preset and method, in the order of `RESOLUTIONS`."""

MONTE_CARLO: dict[tuple[float, str, float, int], tuple[float, float, float, float, float]] = {
    (0, "white", 0, 1): (35.03, 88_948, 746_917, 0.152, 0.398),
    (0, "white", 0, 3): (34.58, 87_448, 736_730, 0.034, 0.072),
    (0, "white", 1, 1): (34.76, 86_775, 745_658, 0.006, 0.064),
    (0, "white", 1, 3): (34.56, 86_759, 738_620, 0.002, 0.039),
    (0, "white", 2, 1): (35.08, 86_497, 757_951, 0.000, 0.078),
    (0, "white", 2, 3): (34.70, 86_556, 744_526, 0.000, 0.046),
    (0, "pink", 0, 1): (35.78, 93_550, 757_007, 1.309, 2.363),
    (0, "pink", 0, 3): (35.00, 89_784, 742_430, 0.251, 0.839),
    (0, "pink", 1, 1): (35.16, 88_868, 751_813, 0.202, 0.877),
    (0, "pink", 1, 3): (34.88, 88_420, 743_380, 0.049, 0.613),
    (0, "pink", 2, 1): (35.38, 88_083, 762_360, 0.037, 0.637),
    (0, "pink", 2, 3): (35.01, 88_113, 749_050, 0.027, 0.592),
    (0.1, "white", 0, 1): (33.08, 78_120, 728_475, 0.131, 0.281),
    (0.1, "white", 0, 3): (32.55, 76_166, 717_145, 0.037, 0.049),
    (0.1, "white", 1, 1): (32.76, 75_525, 727_145, 0.004, 0.033),
    (0.1, "white", 1, 3): (32.51, 75_447, 718_704, 0.002, 0.017),
    (0.1, "white", 2, 1): (33.10, 75_259, 740_205, 0.000, 0.035),
    (0.1, "white", 2, 3): (32.65, 75_293, 724_433, 0.000, 0.019),
    (0.1, "pink", 0, 1): (33.87, 83_172, 737_764, 1.088, 1.967),
    (0.1, "pink", 0, 3): (33.01, 78_928, 722_733, 0.242, 0.648),
    (0.1, "pink", 1, 1): (33.19, 77_966, 732_764, 0.153, 0.641),
    (0.1, "pink", 1, 3): (32.87, 77_435, 723_175, 0.039, 0.426),
    (0.1, "pink", 2, 1): (33.43, 77_154, 744_097, 0.025, 0.433),
    (0.1, "pink", 2, 3): (32.99, 77_157, 728_608, 0.019, 0.405),
    (0.2, "white", 0, 1): (31.93, 73_040, 709_055, 0.121, 0.244),
    (0.2, "white", 0, 3): (31.43, 71_443, 697_862, 0.038, 0.047),
    (0.2, "white", 1, 1): (31.65, 70_664, 708_453, 0.004, 0.022),
    (0.2, "white", 1, 3): (31.39, 70_667, 699_557, 0.002, 0.010),
    (0.2, "white", 2, 1): (32.04, 70_314, 723_484, 0.000, 0.017),
    (0.2, "white", 2, 3): (31.55, 70_395, 706_128, 0.000, 0.010),
    (0.2, "pink", 0, 1): (32.73, 77_890, 719_404, 1.034, 1.767),
    (0.2, "pink", 0, 3): (31.91, 74_125, 704_234, 0.237, 0.563),
    (0.2, "pink", 1, 1): (32.10, 73_037, 714_874, 0.143, 0.544),
    (0.2, "pink", 1, 3): (31.77, 72_651, 704_730, 0.034, 0.349),
    (0.2, "pink", 2, 1): (32.39, 72_200, 728_013, 0.021, 0.348),
    (0.2, "pink", 2, 3): (31.90, 72_256, 710_971, 0.015, 0.325),
}
"""By the plan's robustness, the noise, the dispatch's robustness and the known steps: the purchase cost,
then MWh purchased and the shortfall in percent, each of electricity and of heat."""
